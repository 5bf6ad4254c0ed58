@0xc5d7a1e94b3f8261;

# What a warehouse stores, and what travels between a builder and a warehouse. Every record is one message in packed
# encoding, and starts with a version that is never 0. docs/storage-format.md gives the keys and the synopsis bodies.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("synopsis::record");

enum Method {
  akmv @0;
  countSketch @1;
  sample @2;
  pairs @3;
  twoLevel @4;
  jd @5;
  linearJd @6;
}

struct Params {
  # Those that a method does not use are 0.
  size @0 :UInt32;
  width @1 :UInt32;
  depth @2 :UInt32;
  sampleRows @3 :UInt32;
  sketches @4 :UInt32;
  sampleBytes @5 :UInt32;
}

struct Synopsis {
  version @0 :UInt16;
  method @1 :Method;
  seed @2 :UInt32;
  coveredRows @3 :Int64;  # The partition's rows when this was written. If they differ now, the record is damaged.
  rows @4 :Int64;         # Of those, the ones that pass its filter and have no NULL in its columns.
  params @5 :Params;
  body @6 :Data;
  derivedFrom @7 :Text;   # In place of a body: the column of the partition's whole sample that it is built from.
}

struct RollUp {
  # The merged synopses of a run of partitions. Each is a Synopsis record under this stamp.
  struct Kept {
    id @0 :UInt64;
    entries @1 :UInt64;
    threshold @2 :UInt64;      # Of an AKMV.
    fullThreshold @3 :UInt64;  # The lowest of its partitions' AKMVs.
    sourceBytes @4 :UInt64;    # Of a sample: those of its partitions' samples.
  }
  version @0 :UInt16;
  level @1 :UInt16;
  first @2 :Data;  # Natural names.
  last @3 :Data;
  partitions @4 :UInt64;
  digest @5 :UInt64;  # The sum of MurmurHash3's finaliser over their stamps.
  stamp @6 :UInt64;
  rows @7 :Int64;
  kept @8 :List(Kept);
}

struct RollUpAccount {
  # Paces the building of a table's roll-ups. It has no part in any answer.
  version @0 :UInt16;
  credit @1 :Int64;
  work @2 :Int64;
}

struct Provenance {
  # What a partition knows of its rows. Format 1 has none.
  struct Piece {
    # In microseconds of the table's wall clock. Neither end named `to` is included.
    from @0 :Int64;
    to @1 :Int64;
    rowsFrom @2 :Int64;
    rowsTo @3 :Int64;
  }
  struct Doubt {
    filter @0 :UInt64;
    rows @1 :Int64;
  }
  struct Origin {
    path @0 :Data;
    state @1 :Data;
  }
  column @0 :Text;            # That its rows were split by.
  byValue @1 :Bool;
  pieces @2 :List(Piece);
  values @3 :Data;            # If by value: their number, and a column of cells.
  nulls @4 :Bool;
  merged @5 :Bool;
  dateOrder @6 :UInt8;        # 1 for day first, 2 for month first.
  decimal @7 :UInt8;          # The character; ? if both marks were seen.
  timeFormat @8 :Text;
  timeZone @9 :Text;
  doubts @10 :List(Doubt);    # The rows that a tracked filter could not decide.
  origins @11 :List(Origin);  # The files that `load` read its rows from.
}

struct Partition {
  version @0 :UInt16;
  imported @1 :Bool;      # It holds a theta sketch, so its rows are unknown.
  wholeSample @2 :Bool;
  rows @3 :Int64;
  stamp @4 :UInt64;       # Names its synopses. A change to the partition gives it a new one.
  bytes @5 :UInt64;
  sampledRows @6 :UInt64;
  name @7 :Text;
  synopses @8 :List(UInt64);
  open @9 :Bool;          # A column that it has no synopsis of was not in its input.
  provenance @10 :Provenance;
}

struct Column {
  enum Type {
    auto @0;
    int @1;
    text @2;
    float @3;
    date @4;
    timestamp @5;
    boolean @6;
    citext @7;
    list @8;
  }
  struct Census {
    numbers @0 :UInt64;
    times @1 :UInt64;
    booleans @2 :UInt64;
    codes @3 :UInt64;
    words @4 :UInt64;
    ambiguous @5 :UInt64;
    nullWord @6 :Text;
  }
  name @0 :Text;
  type @1 :Type;
  key @2 :Bool;
  filter @3 :Bool;
  kinds @4 :UInt16;
  traits @5 :UInt16;
  census @6 :Census;  # Format 1 has none.
}

struct Table {
  version @0 :UInt16;
  id @1 :UInt64;
  stamp @2 :UInt64;
  name @3 :Text;
  columns @4 :List(Column);
  params @5 :Params;
  partitions @6 :UInt64;
  importedPartitions @7 :UInt64;
  rows @8 :Int64;
  bytes @9 :UInt64;
  timeZone @10 :Text;
  merged @11 :List(Text);  # The partitions whose names need not tell their place in the calendar.
}

struct Warehouse {
  struct Shape {
    method @0 :Method;
    params @1 :Params;
  }
  version @0 :UInt16;
  seed @1 :UInt32;
  stamp @2 :UInt64;       # The last one given out.
  shapes @3 :List(Shape); # Every size in which a sketch that cannot be resized may have been stored.
}

struct Literal {
  union {
    integer @0 :Int64;
    text @1 :Data;
    real @2 :Float64;
    timestamp @3 :Int64;
  }
  digits @4 :Text;  # Of a real that has more than a double holds.
}

struct Predicate {
  enum Op {
    all @0;
    any @1;
    less @2;
    atLeast @3;
    greater @4;
    atMost @5;
    in @6;
    notIn @7;
    isNull @8;
    notNull @9;
  }
  op @0 :Op;
  column @1 :Text;
  literals @2 :List(Literal);
  children @3 :List(Predicate);
}

struct Spec {
  method @0 :Method;
  columns @1 :List(Text);
  layout @2 :List(UInt32);
  filter @3 :Predicate;
  params @4 :Params;
}

struct Track {
  struct Need {
    table @0 :Text;
    spec @1 :Spec;  # A parameter that is 0 follows the table's.
  }
  version @0 :UInt16;
  key @1 :UInt64;
  text @2 :Text;
  needs @3 :List(Need);
}

struct SavedSet {
  struct Range {
    low @0 :Float64;
    high @1 :Float64;
  }
  version @0 :UInt16;
  method @1 :Method;
  flat @2 :Bool;
  name @3 :Text;
  text @4 :Text;
  kinds @5 :List(UInt16);
  partitions @6 :UInt64;
  sample @7 :Data;
  distinct @8 :Float64;
  unclamped @9 :Float64;
  missing @10 :Float64;
  surplus @11 :Float64;
  distinctBounds @12 :Range;
  rowBounds @13 :Range;
  interval @14 :Range;  # Only if the sample alone does not give it.
  confidence @15 :Float64;
  notes @16 :List(Text);
  roughValues @17 :Float64;
  roughRows @18 :Float64;
}

struct FrequentKey {
  # Only format 1 has these.
  key @0 :UInt64;
  rows @1 :UInt64;
}

struct Batch {
  version @0 :UInt16;
  digest @1 :UInt64;
  links @2 :UInt64;  # The partitions that keep it alive.
}

struct TableOptions {
  keys @0 :List(Text);
  filters @1 :List(Text);
  size @2 :UInt32;
  typedColumns @3 :List(Text);
  types @4 :List(Text);  # One for each of those.
  sampleBytes @5 :UInt32;
}

struct Definition {
  version @0 :UInt16;
  newTable @1 :Bool;
  seed @2 :UInt32;
  table @3 :Text;
  options @4 :TableOptions;
  columns @5 :List(Column);
  size @6 :UInt32;
  specs @7 :List(Spec);
  hotKeys @8 :List(FrequentKey);
  timeZone @9 :Text;
  hasPartitions @10 :Bool;
}

struct Parts {
  struct Entry {
    id @0 :UInt64;
    synopsis @1 :Data;  # A Synopsis record.
  }
  struct Partition {
    name @0 :Text;
    rows @1 :Int64;
    digest @2 :UInt64;
    open @3 :Bool;
    entries @4 :List(Entry);
    provenance @5 :Provenance;
  }
  version @0 :UInt16;
  digested @1 :Bool;
  deletion @2 :Bool;
  seed @3 :UInt32;
  fingerprint @4 :UInt64;
  table @5 :Text;
  options @6 :TableOptions;
  columns @7 :List(Column);
  partitions @8 :List(Partition);
  rows @9 :UInt64;
  skippedRows @10 :UInt64;
  notes @11 :List(Text);
  timeZone @12 :Text;
}
