#include "load/choices.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/schema/references.h"
#include "load/sample_size.h"

namespace synopsis::core {
namespace {

/// Text and keys of up to so many values are filters. That is what a sample of the default size tallies.
constexpr double most_filter_values = 5000;
/// Each key takes a share of the sample, and each filter some bytes of its rows.
constexpr size_t most_keys = 12;
constexpr size_t most_filters = 200;
/// Columns of one name in two tables join if they share so much of the smaller.
constexpr double least_shared = 0.5;
/// A key is hot if one value has this share of its cells, and so many times the mean.
constexpr double hot_share = 0.01;
constexpr double hot_over_mean = 10;

/// Why a column may be a key, the strongest first.
enum class Claim { asked, joins, identifies, own_id, none };

struct Column {
  TableChoice* table;
  ColumnChoice* choice;
  ColumnName name{};
  Claim claim = Claim::none;
  bool of_people = false;  ///< It refers to a table of them.

  const ColumnSurvey& survey() const { return *choice->survey; }
  const CatalogColumn* catalog() const {
    const auto found = table->source->catalog.find(fold(survey().name));
    return found == table->source->catalog.end() ? nullptr : &found->second;
  }
  bool is_text() const {
    return choice->type == Type::text || choice->type == Type::citext ||
           (choice->type == Type::automatic && survey().spellings.words > 0);
  }
  bool is_whole() const {
    const Spellings& cells = survey().spellings;
    return choice->type == Type::integer || (choice->type == Type::real && !cells.fractions);
  }
};

bool is_unix_time(const Column& column) {
  const Spellings& cells = column.survey().spellings;
  const auto within = [&](int64_t unit) {
    return cells.least >= 300'000'000 * unit && cells.greatest <= 4'000'000'000 * unit;
  };
  return !column.name.id && !column.name.words.empty() &&
         is_among(column.name.words.back(), "ts time timestamp at date epoch created updated ms ") &&
         (within(1) || within(1000) || within(1'000'000));
}

Type type_of(const Column& column) {
  const Spellings& cells = column.survey().spellings;
  const Type found = type_under(cells, column.table->options);
  const CatalogColumn* declared = column.catalog();
  if (column.survey().shapes.share(column.survey().shapes.dialled) > 0.5 && declared == nullptr) return Type::text;
  if (column.table->source->typed() && found == Type::real && cells.strings) return Type::text;
  if (declared == nullptr) return found == Type::integer && is_unix_time(column) ? Type::timestamp : found;
  if (declared->type == Type::real && (cells.too_fine || cells.greatest > int64_t{1} << 53)) return found;
  // PostgreSQL has dates that the calendar here lacks, such as infinity.
  const bool times = declared->type == Type::date || declared->type == Type::timestamp;
  return times && cells.words > 0 ? Type::automatic : declared->type;
}

SchemaColumn as_schema_column(const Column& column) {
  const Type type = column.choice->type;
  const Kinds kinds = column.is_whole()                        ? kind::integer
                      : type == Type::real                     ? kind::real
                      : type == Type::timestamp                ? kind::timestamp
                      : column.survey().spellings.integers > 0 ? kind::text | kind::integer
                                                               : kind::text;
  const bool comparable = type != Type::list && type != Type::boolean && type != Type::date && kinds != kind::real &&
                          kinds != kind::timestamp;
  if (!comparable) return {column.table->source->name, column.survey().name};
  return {column.table->source->name, column.survey().name, column.survey().distinct(), column.choice->unique, kinds,
          column.survey().values};
}

double shared_hashes(const HashSample& a, const HashSample& b) {
  std::vector<uint64_t> both;
  std::ranges::set_intersection(a.hashes, b.hashes, std::back_inserter(both));
  return static_cast<double>(both.size());
}

bool is_listed(const std::vector<std::string>& list, const Column& column) {
  return std::ranges::any_of(list, [&](const std::string& each) {
    return same_name(each, column.survey().name) ||
           same_name(each, column.table->source->name + "." + column.survey().name);
  });
}

class Chooser {
 public:
  Chooser(std::span<TableChoice* const> tables, const LoadOptions& options) : tables_(tables), options_(options) {
    for (TableChoice* table : tables) {
      std::vector<std::string> names;
      for (const ColumnSurvey& column : table->survey.columns) {
        if (column.spellings.unsupported) continue;
        names.push_back(column.name);
        table->columns.push_back(
            {.survey = &column,
             .unique = column.cells() == table->survey.rows && column.cells() > 1 && !column.repeats()});
      }
      for (size_t i = 0; ColumnName & name : names_of(names)) {
        Column& column = columns_.emplace_back(Column{table, &table->columns[i++], std::move(name)});
        column.choice->type = type_of(column);
        schema_.push_back(as_schema_column(column));
      }
    }
  }

  void find_joins(std::vector<LoadSummary::ForeignKey>& foreign_keys) {
    std::erase_if(foreign_keys, [&](const auto& key) {
      return !find(key.table, key.column) || !find(key.referenced_table, key.referenced_column);
    });
    const SharedHashes shared = [&](uint32_t a, uint32_t b) {
      return shared_hashes(schema_[a].sample, schema_[b].sample);
    };
    for (const auto& [from, to] : find_references(schema_, shared, survey_seed, {})) {
      const auto declared = [&, &column = schema_[from]](const auto& key) {
        return key.table == column.table && key.column == column.name;
      };
      if (std::ranges::none_of(foreign_keys, declared))
        foreign_keys.push_back({schema_[from].table, schema_[from].name, schema_[to].table, schema_[to].name});
    }
    for (const LoadSummary::ForeignKey& key : foreign_keys) {
      Column& to = columns_[*find(key.referenced_table, key.referenced_column)];
      Column& from = columns_[*find(key.table, key.column)];
      from.of_people = is_person(entity_of(key.referenced_table));
      links_.emplace_back(&from, &to);
    }
    std::map<std::pair<Words, bool>, std::vector<size_t>> namesakes;
    for (size_t i = 0; i < columns_.size(); ++i) {
      if (may_join(columns_[i])) namesakes[{columns_[i].name.words, columns_[i].name.id}].push_back(i);
    }
    for (const auto& [name, all] : namesakes) {
      for (size_t i = 1; i < all.size(); ++i) link_if_alike(all[i - 1], all[i]);
    }
    for (const auto& [a, b] : links_) a->claim = b->claim = Claim::joins;
  }

  void choose_roles() {
    for (Column& column : columns_) choose_role(column);
    for (TableChoice* table : tables_) limit_roles(*table);
    match_types();
    for (TableChoice* table : tables_) {
      const bool hot = std::ranges::any_of(
          links_, [&](const auto& link) { return link.second->table == table && is_hot(*link.first); });
      table->sample_bytes = sample_bytes_for(*table, hot);
      add_notes(*table);
    }
  }

  void check_named(const std::vector<std::string>& names, std::string_view option) const {
    for (const std::string& name : names) {
      if (std::ranges::none_of(columns_,
                               [&](const Column& column) { return column.table->is_new && is_listed({name}, column); }))
        fail(ErrorCode::not_found,
             "no new table has a column {} to make a {}; for a table that exists, use alter table and `replace`",
             shown(name), option);
    }
  }

 private:
  std::optional<size_t> find(const std::string& table, const std::string& name) const {
    const auto found = std::ranges::find_if(
        schema_, [&](const SchemaColumn& each) { return each.table == table && each.name == name; });
    return found == schema_.end() ? std::nullopt : std::optional<size_t>(found - schema_.begin());
  }

  static Personal personal_of(const Column& column) {
    const Type type = column.choice->type;
    const bool measured = type == Type::real || type == Type::boolean || type == Type::date || type == Type::timestamp;
    if (type == Type::boolean) return Personal::no;
    const TextShapes& shapes = column.survey().shapes;
    const Personal found = personal(column.name, entity_of(column.table->source->name),
                                    measured ? TextShapes() : shapes, column.is_text());
    return column.of_people                                                  ? Personal::identifier
           : found == Personal::identifier && measured && !column.is_whole() ? Personal::no
                                                                             : found;
  }

  static bool may_join(const Column& column) {
    const bool code = column.is_text() && column.survey().shapes.share(column.survey().shapes.blanks) < 0.5 &&
                      personal_of(column) != Personal::detail;
    return !column.name.words.empty() &&
           (column.name.id || column.name.is_role() || (code && column.survey().distinct() > 20)) &&
           (column.is_text() || column.is_whole());
  }

  void link_if_alike(size_t a, size_t b) {
    const HashSample& first = schema_[a].sample;
    const HashSample& second = schema_[b].sample;
    const auto fewer =
        static_cast<double>(std::min(first.count_below(second.threshold), second.count_below(first.threshold)));
    if (columns_[a].table != columns_[b].table && fewer > 0 && shared_hashes(first, second) >= least_shared * fewer)
      links_.emplace_back(&columns_[a], &columns_[b]);
  }

  static bool is_hot(const Column& column) {
    return column.survey().hottest_share >=
           std::max(hot_share, hot_over_mean / std::max(column.survey().distinct(), 1.0));
  }

  void choose_role(Column& column) const {
    ColumnChoice& choice = *column.choice;
    const ColumnSurvey& survey = column.survey();
    const CatalogColumn* declared = column.catalog();
    const Personal personal = personal_of(column);
    const bool few = survey.distinct() <= most_filter_values;
    const bool prose = column.is_text() && survey.shapes.is_prose() &&
                       (survey.distinct() > 100 || 2 * survey.distinct() > static_cast<double>(survey.cells()));
    const bool opaque = declared != nullptr && declared->opaque;
    const bool code =
        column.is_text() && !few && survey.shapes.share(survey.shapes.blanks) < 0.5 && personal == Personal::no;
    const bool identifies = (column.is_text() || column.is_whole() || choice.type == Type::automatic) && !prose &&
                            !opaque && survey.cells() > 0 &&
                            (column.name.id || personal == Personal::identifier || code ||
                             (column.name.is_role() && (column.is_whole() || !few)));
    if (declared != nullptr && declared->joins) column.claim = Claim::joins;
    if (column.claim == Claim::none && (identifies || (declared != nullptr && declared->primary)))
      column.claim = survey.repeats() ? Claim::identifies : Claim::own_id;
    if (is_listed(options_.keys, column)) column.claim = Claim::asked;
    if (choice.type == Type::list) column.claim = Claim::none;
    const bool numbering = column.claim != Claim::none && choice.type != Type::date && choice.type != Type::timestamp;
    const bool of_many = numbering || column.is_text() || choice.type == Type::list;
    choice.filter = is_listed(options_.filters, column) ||
                    (personal == Personal::no && !prose && !opaque && (few || !of_many) && survey.cells() > 0);
  }

  void limit_roles(TableChoice& table) {
    std::vector<Column*> own;
    for (Column& column : columns_) {
      if (column.table == &table) own.push_back(&column);
    }
    std::ranges::stable_sort(own, {}, &Column::claim);
    // An id that nothing refers to would take a share of the sample from the keys that join.
    const bool spare = fits_whole(table) || own.empty() || own[0]->claim >= Claim::own_id;
    size_t keys = 0;
    size_t filters = 0;
    for (Column* column : own) {
      const Claim claim = column->claim;
      ColumnChoice& choice = *column->choice;
      choice.key =
          claim == Claim::asked || ((claim < Claim::own_id || (claim == Claim::own_id && spare)) && keys < most_keys);
      keys += choice.key ? 1 : 0;
      if (choice.key && choice.type == Type::real && column->is_whole() && !column->survey().spellings.exponents)
        choice.type = Type::integer;
      if (choice.filter && ++filters > most_filters) choice.filter = is_listed(options_.filters, *column);
    }
  }

  /// Columns that join must hash their values alike.
  void match_types() {
    for (bool changed = true; std::exchange(changed, false);) {
      for (const auto& [a, b] : links_) {
        Type& first = a->choice->type;
        Type& second = b->choice->type;
        if (first == second || std::max(a->survey().spellings.integers, b->survey().spellings.integers) == 0) continue;
        const bool text = first == Type::text || second == Type::text;
        const bool numbers = std::ranges::all_of(std::array{first, second},
                                                 [](Type type) { return type == Type::integer || type == Type::real; });
        first = second = text ? Type::text : numbers ? Type::real : Type::automatic;
        changed = true;
      }
    }
  }

  void add_notes(TableChoice& table) const {
    std::vector<std::string> personal;
    std::vector<std::string> varied;
    std::vector<std::string> hot;
    for (const Column& column : columns_) {
      if (column.table != &table || column.survey().cells() == 0) continue;
      if (column.choice->key && is_hot(column))
        hot.push_back(fmt::format("{} ({:.0f}%)", shown(column.survey().name), 100 * column.survey().hottest_share));
      if (column.choice->filter || (column.choice->key && (column.name.id || column.is_whole()))) continue;
      (personal_of(column) != Personal::no && !column.name.id ? personal : varied)
          .push_back(shown(column.survey().name));
    }
    if (!personal.empty())
      table.notes.push_back(
          phrase("kept only as hashes, for looking personal: {}; name a column in `filter` to keep its values",
                 join(personal, ", ")));
    if (!varied.empty())
      table.notes.push_back("kept only as hashes, for being free text or having many values: " + join(varied, ", "));
    if (!hot.empty()) table.notes.push_back("one value has many of the rows in " + join(hot, ", "));
  }

  std::span<TableChoice* const> tables_;
  const LoadOptions& options_;
  std::vector<Column> columns_;
  std::vector<SchemaColumn> schema_;  ///< One for each of those.
  std::vector<std::pair<Column*, Column*>> links_;
};

}  // namespace

void choose_columns(std::span<TableChoice* const> tables, const LoadOptions& options,
                    std::vector<LoadSummary::ForeignKey>& foreign_keys) {
  Chooser chooser(tables, options);
  if (std::ranges::any_of(tables, &TableChoice::is_new)) {
    chooser.check_named(options.keys, "key");
    chooser.check_named(options.filters, "filter");
  }
  chooser.find_joins(foreign_keys);
  chooser.choose_roles();
}

}  // namespace synopsis::core
