// Preloaded into Spark. Before every second call that gives a commit its name, by a link or a rename alike, it waits for
// another writer to take that name. A pause of the JVM can do the same, but too seldom for a test to count on.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fnmatch.h>
#include <unistd.h>

typedef int (*naming_call)(const char *, const char *);

static void stall(const char *path) {
  static int calls;
  if (fnmatch("*/_delta_log/[0-9]*.json", path, 0) != 0 || calls++ % 2 != 0) return;
  for (int waited = 0; waited < 2000 && access(path, F_OK) != 0; waited++) usleep(1000);
}

int link(const char *from, const char *to) {
  stall(to);
  return ((naming_call)dlsym(RTLD_NEXT, "link"))(from, to);
}

int rename(const char *from, const char *to) {
  stall(to);
  return ((naming_call)dlsym(RTLD_NEXT, "rename"))(from, to);
}
