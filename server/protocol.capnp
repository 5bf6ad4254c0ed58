@0xe3a9d41c7b52f086;

# The protocol of `synopsis serve`. Over TCP or TLS, the client sends Request messages and the server answers each with one
# Response, in order. Messages are unpacked, in Cap'n Proto's standard stream framing. A client may send requests without
# waiting for responses. docs/protocol.md has the details and an example.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("synopsis::wire");

const currentVersion :UInt16 = 1;

struct Request {
  version @0 :UInt16;  # Must be set.
  id @1 :UInt64;       # Echoed in the response.
  markedOptions @17 :Bool;  # Leave the options that notes and messages name for the client to word; see Error.
  union {
    hello @2 :Hello;                # -> hello. Must come first if the server has tokens; else optional.
    execute @3 :Execute;            # -> results
    definition @4 :Definition;      # -> definition
    commit @5 :Commit;              # -> summary
    rollOut @6 :RollOut;            # -> names
    merge @7 :Merge;                # -> summary
    tables @8 :Void;                # -> tables
    partitions @9 :Text;            # A table. -> partitions
    profile @10 :List(Text);        # Tables; none means all. -> profile
    exportTheta @11 :Text;          # A set expression. -> sketch
    importTheta @12 :ImportTheta;   # -> summary
    verify @13 :Void;               # -> verification
    startBackup @14 :Void;          # Takes a snapshot for this connection. -> page
    continueBackup @15 :Void;       # -> page; an empty one is the last.
    stats @16 :Void;                # -> metrics
    prepare @18 :Text;              # One statement, which is not run. -> description
    estimateJoins @19 :JoinRequest; # -> joinEstimates
    stage @20 :Stage;               # -> none. A piece of parts that are too large for one frame.
  }

  struct Hello {
    token @0 :Text;
  }
  struct Execute {
    statements @0 :Text;
    confidence @1 :Float64 = 0.95;
    readOnly @2 :Bool;              # Refuse statements that write, whatever the token allows.
    parameters @3 :List(Value);     # For $1, $2 and so on.
  }
  struct Definition {
    table @0 :Text;
    keys @1 :List(Text);
    filters @2 :List(Text);
    size @3 :UInt32;
    forWriting @4 :Bool;            # Refuse now if a commit would be refused for want of permission.
    typedColumns @5 :List(Text);
    types @6 :List(Text);           # One for each of those.
    sampleBytes @7 :UInt32;
  }
  struct Commit {
    enum IfExists {
      refuse @0;
      replace @1;
      append @2;
    }
    parts @0 :Data;                 # A Parts record of records.capnp.
    ifExists @1 :IfExists;
    batchId @2 :Text;
    dryRun @3 :Bool;
    remove @4 :List(Text);          # Partitions to remove first, in the same write.
    staged @5 :Bool;                # The parts are those that this connection has staged.
  }
  struct Stage {
    offset @0 :UInt64;              # 0 starts anew; any other must be where the last piece ended.
    total @1 :UInt64;
    bytes @2 :Data;
  }
  struct RollOut {
    table @0 :Text;
    selector @1 :Text;
    keepLast @2 :Int64 = -1;
    dryRun @3 :Bool;
  }
  struct Merge {
    table @0 :Text;
    selector @1 :Text;
    into @2 :Text;
  }
  struct ImportTheta {
    table @0 :Text;
    column @1 :Text;
    partition @2 :Text;
    sketch @3 :Data;
    type @4 :Text;
    replace @5 :Bool;
  }
}

struct Response {
  version @0 :UInt16;
  id @1 :UInt64;                    # 0 if the error is about the connection and no request could be read.
  error @2 :Error;                  # Null on success. After a failed execute, `results` has the earlier statements'.
  union {
    none @3 :Void;
    hello @4 :Hello;
    results @5 :List(Result);
    definition @6 :Data;            # A Definition record of records.capnp.
    summary @7 :Summary;
    names @8 :List(Text);
    tables @9 :List(Table);
    partitions @10 :List(Partition);
    profile @11 :Profile;
    sketch @12 :Data;
    verification @13 :Verification;
    page @14 :List(Record);
    metrics @15 :List(Metric);
    description @16 :Description;
    joinEstimates @17 :JoinEstimates;
  }

  struct Hello {
    seed @0 :UInt32;
    writable @1 :Bool;
    maxFrameBytes @2 :UInt64;
  }
}

struct Error {
  enum Code {
    badInput @0;
    notFound @1;
    conflict @2;
    unanswerable @3;
    overLimit @4;
    busy @5;
    denied @6;
    damaged @7;
    newerFormat @8;
    io @9;
    cancelled @10;
    internal @11;
  }
  code @0 :Code;
  message @1 :Text;                 # All of the below, in one text.
  outcomeUnknown @2 :Bool;          # The write may or may not have been made.

  # In `cause` and `hint`, an option stands between the bytes 1 and 2, as `name` or `name=value`, for the client to word
  # as its users know it. The byte 3 stands for "; ".
  cause @3 :Text;
  hint @4 :Text;
  place :group {
    name @5 :Text;
    line @6 :UInt64;                # From 1; 0 if there is none.
    column @7 :UInt64;
    excerpt @8 :Text;
  }
}

struct Answer {
  estimate @0 :Float64;             # Not rounded; NaN for 0/0.
  low @1 :Float64;
  high @2 :Float64;
  confidence @3 :Float64;
  exact @4 :Bool;
  ratio @5 :Bool;
  method @6 :Text;
  partitions @7 :UInt64;
  notes @8 :List(Text);
  each @9 :Text;                    # The partition of `for each`, or the value of GROUP BY unless it is NULL.
  fractional @10 :Bool;             # It need not be a whole number.
}

struct Value {
  union {
    none @0 :Void;                  # NULL, or for the end of an interval, no bound.
    boolean @1 :Bool;
    integer @2 :Int64;
    real @3 :Float64;
    text @4 :Text;
    date @5 :Int32;                 # Days since 1970.
    timestamp @6 :Int64;            # Microseconds since 1970, in UTC.
  }
}

enum Type {
  boolean @0;
  integer @1;
  real @2;
  text @3;
  date @4;
  timestamp @5;
  automatic @6;                     # Only in a Description: the values decide.
}

struct RowSet {
  struct Column {
    name @0 :Text;
    type @1 :Type;
    estimated @2 :Bool;             # Its cells have intervals.
  }
  struct Cell {
    value @0 :Value;
    exact @1 :Bool;
    low @2 :Value;                  # Both are left out if the cell is exact.
    high @3 :Value;
  }
  struct Row {
    cells @0 :List(Cell);
    notes @1 :List(Text);
  }
  columns @0 :List(Column);
  rows @1 :List(Row);
  notes @2 :List(Text);             # Why rows may be missing, where no row is there to say so.
}

struct Description {
  parameters @0 :List(Type);
  columns @1 :List(RowSet.Column);
}

struct Result {
  struct Cell {
    union {
      none @0 :Void;
      integer @1 :Int64;
      real @2 :Float64;
      text @3 :Text;
    }
  }
  struct Row {
    cells @0 :List(Cell);
  }
  answers @0 :List(Answer);
  series @1 :Bool;
  columns @2 :List(Text);           # With `rows`, the listing of describe or explain.
  rows @3 :List(Row);
  message @4 :Text;
  rowSet @5 :RowSet;                # Of a query. `answers` describes each row's first aggregate and first group.
  select @6 :Bool;                  # The statement is a SELECT.
  plain @7 :Bool = true;            # The answers say all that the rows do.
}

# These two are as in include/synopsis/joins.h.

struct JoinRequest {
  struct Table {
    name @0 :Text;
    schema @1 :Text;
    conditions @2 :List(Text);      # Each is SQL on this table's columns.
  }
  struct Column {
    table @0 :UInt32;               # Indexes `tables`.
    name @1 :Text;
  }
  struct Equality {
    columns @0 :List(Column);
  }
  tables @0 :List(Table);
  equalities @1 :List(Equality);
  confidence @2 :Float64 = 0.95;
  microseconds @3 :UInt32;          # If not 0, no further join is begun after so long.
}

struct JoinEstimates {
  # An obstacle says why something was left out. It is empty for what was used.
  struct Table {
    obstacle @0 :Text;
    rows @1 :Int64;                 # Without conditions.
    conditionObstacles @2 :List(Text);
    conditionHighs @3 :List(Float64);  # For each condition alone, the upper end of its rows. It may be left out.
  }
  struct Equality {
    obstacles @0 :List(Text);       # For each column.
  }
  struct Join {
    tables @0 :UInt32;              # Bit i stands for table i.
    estimate @1 :Float64;
    low @2 :Float64;
    high @3 :Float64;
    exact @4 :Bool;
    obstacle @5 :Text;
  }
  tables @0 :List(Table);
  equalities @1 :List(Equality);
  joins @2 :List(Join);             # Each table alone, and each connected set of tables, smallest first.
  complete @3 :Bool;                # False if larger joins were left out, for their number or for the time.
}

struct Summary {
  table @0 :Text;
  rows @1 :UInt64;
  skippedRows @2 :UInt64;
  bytes @3 :UInt64;
  partitions @4 :List(Text);
  replaced @5 :List(Text);
  repeated @6 :Bool;
  notes @7 :List(Text);
}

# In the three structs below, a count of -1 is unknown.

struct Table {
  table @0 :Text;
  columns @1 :List(Text);
  partitions @2 :UInt64;
  rows @3 :Int64;
  bytes @4 :UInt64;
}

struct Partition {
  struct Origin {
    path @0 :Data;
    state @1 :Data;
  }
  table @0 :Text;
  partition @1 :Text;
  rows @2 :Int64;
  bytes @3 :UInt64;
  sampledRows @4 :UInt64;
  origins @5 :List(Origin);         # The files that `load` read its rows from.
}

struct Profile {
  struct Column {
    table @0 :Text;
    column @1 :Text;
    rows @2 :Int64;
    nulls @3 :Int64;
    distinct @4 :Answer;
    likelyKey @5 :Bool;
  }
  struct Overlap {
    from @0 :UInt32;
    to @1 :UInt32;
    containment @2 :Float64;
    jaccard @3 :Float64;
    likelyForeignKey @4 :Bool;
    similar @5 :Bool;
  }
  columns @0 :List(Column);
  overlaps @1 :List(Overlap);
}

struct Verification {
  struct Damage {
    table @0 :Text;
    partition @1 :Text;
    cause @2 :Text;
  }
  records @0 :UInt64;
  damage @1 :List(Damage);
}

struct Record {
  key @0 :Data;
  value @1 :Data;
}

struct Metric {
  name @0 :Text;
  labels @1 :Text;
  value @2 :Float64;
}
