import protobuf from 'protobufjs';

/** As much of Spark Connect's protocol as it takes to set options, run SQL, follow it and stop it. */
const PROTOCOL = `
  syntax = "proto3";
  message User { string userId = 1; }

  message Sql { string query = 1; }
  message Relation { Sql sql = 10; }
  message SqlCommand { Relation input = 6; }
  message Command { SqlCommand sqlCommand = 5; }
  message Plan { Command command = 2; }
  message ExecutePlan { string sessionId = 1; User user = 2; Plan plan = 3; string clientType = 4; }

  message Stage { int64 tasks = 2; int64 tasksDone = 3; }
  message Progress { repeated Stage stages = 1; }
  message Answer { Progress progress = 18; }

  message Pair { string key = 1; string value = 2; }
  message Set { repeated Pair pairs = 1; }
  message Operation { Set set = 1; }
  message Config { string sessionId = 1; User user = 2; Operation operation = 3; string clientType = 4; }

  message Interrupt { string sessionId = 1; User user = 2; string clientType = 3; int32 interruptType = 4; }
  message ReleaseSession { string sessionId = 1; User user = 2; string clientType = 3; }
`;

const { root } = protobuf.parse(PROTOCOL);

export const INTERRUPT_ALL = 1;

/** Each is a method of the service, and the name of its request above. */
export type Method = 'ExecutePlan' | 'Config' | 'Interrupt' | 'ReleaseSession';

export interface Answer {
  readonly progress?: { readonly stages: readonly { readonly tasks: number; readonly tasksDone: number }[] };
}

export function pathOf(method: Method): string {
  return `/spark.connect.SparkConnectService/${method}`;
}

export function encoderFor(method: Method): (request: object) => Buffer {
  return (request) => Buffer.from(root.lookupType(method).encode(request).finish());
}

export function decodeAnswer(bytes: Buffer): Answer {
  const type = root.lookupType('Answer');
  return type.toObject(type.decode(bytes), { longs: Number, defaults: true });
}
