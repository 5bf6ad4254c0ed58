#include "server/native/wire.h"

namespace synopsis::core {
namespace {

std::optional<int64_t> known(int64_t count) { return count < 0 ? std::nullopt : std::optional(count); }

void write_answer(wire::Answer::Builder out, const Answer& answer) {
  out.setEstimate(answer.estimate);
  out.setLow(answer.low);
  out.setHigh(answer.high);
  out.setConfidence(answer.confidence);
  out.setExact(answer.exact);
  out.setRatio(answer.ratio);
  out.setMethod(text_of(answer.method));
  out.setPartitions(answer.partitions);
  write_texts(out.initNotes(answer.notes.size()), answer.notes);
  out.setFractional(answer.fractional);
  if (answer.each) out.setEach(text_of(*answer.each));
}

Answer read_answer(wire::Answer::Reader in) {
  return {in.getEstimate(),
          in.getLow(),
          in.getHigh(),
          in.getConfidence(),
          in.getExact(),
          in.getRatio(),
          string_of(in.getMethod()),
          in.getPartitions(),
          read_texts(in.getNotes()),
          in.hasEach() ? std::optional(string_of(in.getEach())) : std::nullopt,
          in.getFractional() || in.getRatio()};
}

void write_cell(wire::Result::Cell::Builder out, const Listing::Cell& cell) {
  if (const auto* integer = std::get_if<int64_t>(&cell)) out.setInteger(*integer);
  if (const auto* real = std::get_if<double>(&cell)) out.setReal(*real);
  if (const auto* text = std::get_if<std::string>(&cell)) out.setText(text_of(*text));
}

Listing::Cell read_cell(wire::Result::Cell::Reader in) {
  if (in.isInteger()) return in.getInteger();
  if (in.isReal()) return in.getReal();
  return in.isText() ? Listing::Cell(string_of(in.getText())) : Listing::Cell();
}

}  // namespace

void write_result(wire::Result::Builder out, const Result& result) {
  write_list(out.initAnswers(result.answers.size()), result.answers, write_answer);
  out.setSeries(result.series);
  write_texts(out.initColumns(result.listing.columns.size()), result.listing.columns);
  write_list(out.initRows(result.listing.rows.size()), result.listing.rows,
             [](auto row, const auto& cells) { write_list(row.initCells(cells.size()), cells, write_cell); });
  out.setMessage(text_of(result.message));
  write_row_set(out.initRowSet(), result.rows);
  out.setSelect(result.select);
  out.setPlain(result.plain);
}

Result read_result(wire::Result::Reader in) {
  Listing listing = {read_texts(in.getColumns()),
                     read_list(in.getRows(), [](auto row) { return read_list(row.getCells(), read_cell); })};
  for (const auto& row : listing.rows) require_sound(row.size() == listing.columns.size(), "a listing is ragged");
  Result result = {read_list(in.getAnswers(), read_answer),
                   in.getSeries(),
                   std::move(listing),
                   string_of(in.getMessage()),
                   read_row_set(in.getRowSet()),
                   in.getSelect(),
                   in.getPlain()};
  require_sound(!result.select || result.answers.empty() || result.answers.size() == result.rows.rows.size(),
                "rows and answers differ in number");
  return result;
}

void write_summary(wire::Summary::Builder out, const RollInSummary& summary) {
  out.setTable(text_of(summary.table));
  out.setRows(summary.rows);
  out.setSkippedRows(summary.skipped_rows);
  out.setBytes(summary.bytes);
  write_texts(out.initPartitions(summary.partitions.size()), summary.partitions);
  write_texts(out.initReplaced(summary.replaced.size()), summary.replaced);
  out.setRepeated(summary.repeated);
  write_texts(out.initNotes(summary.notes.size()), summary.notes);
}

RollInSummary read_summary(wire::Summary::Reader in) {
  return {string_of(in.getTable()),
          in.getRows(),
          in.getSkippedRows(),
          in.getBytes(),
          read_texts(in.getPartitions()),
          read_texts(in.getReplaced()),
          in.getRepeated(),
          read_texts(in.getNotes())};
}

void write_table(wire::Table::Builder out, const TableInfo& table) {
  out.setTable(text_of(table.table));
  write_texts(out.initColumns(table.columns.size()), table.columns);
  out.setPartitions(table.partitions);
  out.setRows(table.rows.value_or(-1));
  out.setBytes(table.bytes);
}

TableInfo read_table(wire::Table::Reader in) {
  return {string_of(in.getTable()), read_texts(in.getColumns()), in.getPartitions(), known(in.getRows()),
          in.getBytes()};
}

void write_partition(wire::Partition::Builder out, const PartitionInfo& partition) {
  out.setTable(text_of(partition.table));
  out.setPartition(text_of(partition.partition));
  out.setRows(partition.rows.value_or(-1));
  out.setBytes(partition.bytes);
  out.setSampledRows(partition.sampled_rows);
  write_list(out.initOrigins(partition.origins.size()), partition.origins, [](auto origin, const Origin& item) {
    origin.setPath(data_of(item.path));
    origin.setState(data_of(item.state));
  });
}

PartitionInfo read_partition(wire::Partition::Reader in) {
  return {string_of(in.getTable()),
          string_of(in.getPartition()),
          known(in.getRows()),
          in.getBytes(),
          in.getSampledRows(),
          read_list(in.getOrigins(), [](auto origin) {
            return Origin{std::string(view_of(origin.getPath())), std::string(view_of(origin.getState()))};
          })};
}

void write_profile(wire::Profile::Builder out, const Profile& profile) {
  write_list(out.initColumns(profile.columns.size()), profile.columns, [](auto to, const Profile::Column& column) {
    to.setTable(text_of(column.table));
    to.setColumn(text_of(column.column));
    to.setRows(column.rows.value_or(-1));
    to.setNulls(column.nulls.value_or(-1));
    write_answer(to.initDistinct(), column.distinct);
    to.setLikelyKey(column.likely_key);
  });
  write_list(out.initOverlaps(profile.overlaps.size()), profile.overlaps, [](auto to, const Profile::Overlap& overlap) {
    to.setFrom(overlap.from);
    to.setTo(overlap.to);
    to.setContainment(overlap.containment);
    to.setJaccard(overlap.jaccard);
    to.setLikelyForeignKey(overlap.likely_foreign_key);
    to.setSimilar(overlap.similar);
  });
}

Profile read_profile(wire::Profile::Reader in) {
  Profile profile;
  profile.columns = read_list(in.getColumns(), [](auto from) {
    return Profile::Column{string_of(from.getTable()), string_of(from.getColumn()),     known(from.getRows()),
                           known(from.getNulls()),     read_answer(from.getDistinct()), from.getLikelyKey()};
  });
  profile.overlaps = read_list(in.getOverlaps(), [&](auto from) {
    require_sound(std::max(from.getFrom(), from.getTo()) < profile.columns.size(), "an overlap names no column");
    return Profile::Overlap{
        from.getFrom(),   from.getTo(), from.getContainment(), from.getJaccard(), from.getLikelyForeignKey(),
        from.getSimilar()};
  });
  return profile;
}

void write_verification(wire::Verification::Builder out, const Verification& verification) {
  out.setRecords(verification.records);
  write_list(out.initDamage(verification.damage.size()), verification.damage,
             [](auto to, const Verification::Damage& damage) {
               to.setTable(text_of(damage.table));
               to.setPartition(text_of(damage.partition));
               to.setCause(text_of(damage.cause));
             });
}

Verification read_verification(wire::Verification::Reader in) {
  return {in.getRecords(), read_list(in.getDamage(), [](auto from) {
            return Verification::Damage{string_of(from.getTable()), string_of(from.getPartition()),
                                        string_of(from.getCause())};
          })};
}

void write_metric(wire::Metric::Builder out, const Metric& metric) {
  out.setName(text_of(metric.name));
  out.setLabels(text_of(metric.labels));
  out.setValue(metric.value);
}

Metric read_metric(wire::Metric::Reader in) {
  return {string_of(in.getName()), string_of(in.getLabels()), in.getValue()};
}

void write_page_record(wire::Record::Builder out, const Page::value_type& record) {
  out.setKey(data_of(record.first));
  out.setValue(data_of(record.second));
}

Page::value_type read_page_record(wire::Record::Reader in) {
  return {std::string(view_of(in.getKey())), std::string(view_of(in.getValue()))};
}

}  // namespace synopsis::core
