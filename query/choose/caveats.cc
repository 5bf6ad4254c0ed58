#include "query/choose/caveats.h"

#include "engine/base/phrase.h"
#include "engine/base/text.h"
#include "query/plan/scan_mapping.h"

namespace synopsis::core {
namespace {

/// Columns whose values are told equal by their hashes.
using Compared = std::vector<const ColumnInfo*>;

bool spelled_apart(const ColumnInfo& times, const Compared& columns) {
  return std::ranges::any_of(columns, [&](const ColumnInfo* other) {
    return (other->traits & trait::days) != 0 || ((other->traits ^ times.traits) & trait::zoned_times) != 0;
  });
}

class Collector {
 public:
  explicit Collector(const Measure& measure) {
    visit_scans(measure, [&](const Scan& scan, bool) { use(scan.conditions); });
    std::vector<Compared> counted;
    for (const SetPtr& set : measure.sets) add(*set, counted);
    for (const Source& source : measure.sources) {
      add(source.join);
      for (const TableExpr& group : source.groups) use({group.value});
      for (size_t i = 0; i < source.arguments.size(); ++i) {
        const ExprPtr& value = source.arguments[i].value;
        use({value});
        if (value->origin() == nullptr) continue;
        if (measure.kind == Measure::Kind::distinct) add(&value->origin()->info, i, counted);
      }
    }
    check(counted);
  }

  Caveats take() { return std::move(out_); }

 private:
  void use(const ColumnInfo& column) {
    for (std::string& note : notes_on(column)) out_.notes.push_back(std::move(note));
  }

  void use(const Exprs& expressions) {
    for (const auto& [id, each] : uses_of(expressions)) use(each.column->origin()->info);
  }

  void add(const ColumnInfo* column, size_t position, std::vector<Compared>& positions) {
    if (column == nullptr) return;
    use(*column);
    positions.resize(std::max(positions.size(), position + 1));
    positions[position].push_back(column);
  }

  void add(const Scan& scan, std::span<const std::string> names, std::vector<Compared>& positions) {
    for (size_t i = 0; i < names.size(); ++i) add(find_column(scan.table->columns, names[i]), i, positions);
  }

  void add(const Set& set, std::vector<Compared>& positions) {
    visit_leaves(set, [&](const Set& leaf) {
      if (const auto* columns = std::get_if<Set::Columns>(&leaf.node)) add(columns->table, columns->names, positions);
      const auto* projection = std::get_if<Set::Projection>(&leaf.node);
      if (projection == nullptr) return;
      add(projection->join);
      for (size_t i = 0; i < projection->columns.size(); ++i) {
        const TableColumn& column = projection->columns[i];
        add(find_column(projection->join.tables[column.table].table->columns, column.name), i, positions);
      }
    });
  }

  void add(const JoinGraph& join) {
    for (size_t group = 0; group < join.shape.groups.size(); ++group) {
      std::vector<Compared> keys;
      for (const size_t table : join.shape.groups[group]) add(join.tables[table], join.key_of(group, table), keys);
      for (const Partner& partner : join.partners[group]) add(*partner.set, keys);
      check(keys);
    }
  }

  void check(std::span<const Compared> positions) {
    for (const Compared& columns : positions) {
      const auto with = [&](Traits trait) {
        const auto found =
            std::ranges::find_if(columns, [&](const ColumnInfo* each) { return (each->traits & trait) != 0; });
        return found == columns.end() ? nullptr : *found;
      };
      const ColumnInfo* corrected = with(trait::corrected | trait::text_uuids);
      const auto unpadded = std::ranges::find_if(columns, [](const ColumnInfo* each) {
        return (each->traits & trait::typed_numbers) != 0 ||
               (each->kinds == kind::integer && (each->traits & trait::padded_decimals) == 0);
      });
      if (with(trait::padded_decimals) != nullptr && unpadded != columns.end()) {
        out_.voiding = phrase(
            "column {} has text such as 1.50, which does not match the number 1.5 in {}; declare them float in new "
            "tables",
            shown(with(trait::padded_decimals)->name), shown((*unpadded)->name));
      } else if (const ColumnInfo* times = with(trait::typed_times);
                 times != nullptr && spelled_apart(*times, columns)) {
        out_.voiding = phrase(
            "column {} came as timestamps, whose text differs from that of equal dates or times; declare the "
            "columns timestamp in new tables",
            shown(times->name));
      } else if (corrected != nullptr && with(trait::old_rule) != nullptr) {
        out_.voiding = phrase(
            "{} and {} disagree on how UUIDs, decimals and nanoseconds are hashed; roll the first into a new table",
            shown(with(trait::old_rule)->name), shown(corrected->name));
      } else if (const ColumnInfo* old = with(trait::unexamined);
                 corrected != nullptr && old != nullptr && (old->kinds & kind::text) != 0) {
        out_.notes.push_back(
            phrase("column {} has rows of format 1, and if those came as typed UUIDs, decimals or nanoseconds, they do "
                   "not match the later rows of {}; roll them into a new table",
                   shown(old->name), shown(corrected->name)));
      }
    }
  }

  Caveats out_;
};

}  // namespace

Caveats caveats_of(const Measure& measure) { return Collector(measure).take(); }

std::vector<std::string> notes_on(const ColumnInfo& column) {
  std::vector<std::string> notes = notes_on_traits(column.name, column.traits);
  if (const std::string& word = column.census.null_word; !word.empty()) {
    notes.push_back(
        phrase("column {} has the word {} among its values; if it means NULL, roll the rows in again with `null={}`",
               shown(column.name), shown(word), word));
  }
  return notes;
}

}  // namespace synopsis::core
