package lakeport;

import io.delta.storage.HDFSLogStore;
import java.io.BufferedWriter;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.StandardOpenOption;
import java.util.Iterator;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;

/**
 * Commits to a table on a local or mounted file system by a hard link, as Lakeport and delta-rs do.
 *
 * <p>Delta's default store checks that the version's name is free, and then renames a file to it. That replaces a
 * commit which another process has made in between. A link fails instead, and Spark tries the next version.
 */
public class LinkLogStore extends HDFSLogStore {
  public LinkLogStore(Configuration conf) {
    super(conf);
  }

  @Override
  public void write(org.apache.hadoop.fs.Path path, Iterator<String> actions, Boolean overwrite, Configuration conf)
      throws IOException {
    if (overwrite || !"file".equals(path.getFileSystem(conf).getUri().getScheme())) {
      super.write(path, actions, overwrite, conf);
      return;
    }
    Path commit = Paths.get(path.getFileSystem(conf).makeQualified(path).toUri().getPath());
    Path folder = commit.getParent();
    if (!Files.isDirectory(folder)) throw new FileNotFoundException("No such directory: " + folder);
    // Lakeport's log clean-up knows this form of name, and removes such a file if a crash leaves it.
    Path temporary = folder.resolve("." + commit.getFileName() + "." + UUID.randomUUID() + ".tmp");
    try {
      writeDurably(temporary, actions);
      link(commit, temporary);
    } finally {
      // This does not throw, so a file that stays behind cannot make a commit look failed.
      temporary.toFile().delete();
    }
    try (FileChannel channel = FileChannel.open(folder, StandardOpenOption.READ)) {
      channel.force(true);
    }
  }

  private static void writeDurably(Path file, Iterator<String> lines) throws IOException {
    try (FileOutputStream stream = new FileOutputStream(file.toFile())) {
      Writer writer = new BufferedWriter(new OutputStreamWriter(stream, StandardCharsets.UTF_8));
      while (lines.hasNext()) writer.append(lines.next()).append('\n');
      writer.flush();
      stream.getFD().sync();
    }
  }

  /** If the name is taken, this throws the FileAlreadyExistsException by which Delta knows that it has lost a race. */
  private static void link(Path commit, Path temporary) throws IOException {
    try {
      Files.createLink(commit, temporary);
    } catch (IOException failure) {
      // On NFS a link can be made and still be reported as failed. Trying again would then commit the rows twice.
      if (!Files.exists(commit) || !Files.isSameFile(commit, temporary)) throw failure;
    }
  }
}
