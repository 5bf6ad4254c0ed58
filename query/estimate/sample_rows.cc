#include "query/estimate/sample_rows.h"

namespace synopsis::core {
namespace {

/// For each column, the roles that it has in all the samples of a selection.
using CommonRoles = std::map<std::string, unsigned>;
Cache::Shelf<CommonRoles> common_roles;

}  // namespace

Obstacle elements_not_sampled(const ColumnInfo& column) {
  return {
      phrase("column {} is a list, whose elements a sample does not keep apart; track the query, and roll the rows in "
             "again with `replace`",
             shown(column.name))};
}

SampleNeeds::SampleNeeds(const Scan& scan) : scan_(scan) {
  for (const ExprPtr& condition : scan.conjuncts()) {
    if (!null_tested(condition, true) && !null_tested(condition, false)) {
      add(condition, true);
      continue;
    }
    for (const auto& [id, use] : uses_of({condition}))
      wanted_[summed_.emplace_back(use.column->origin())->folded] |= use.needs_values ? values : identity;
  }
}

void SampleNeeds::add(const ExprPtr& expression, bool needs_value) {
  for (const auto& [id, use] : uses_of({expression}, needs_value))
    wanted_[use.column->origin()->folded] |= (use.needs_values ? values : identity) | singly;
}

void SampleNeeds::add_summand(const ExprPtr& expression) {
  const bool as_real = expression->op == Expr::Op::cast && expression->type == ValueType::real;
  const StoredColumn* column = (as_real ? expression->arguments[0] : expression)->origin();
  if (column == nullptr) return add(expression, true);
  wanted_[summed_.emplace_back(column)->folded] |= values;
}

void SampleNeeds::add_extreme(const ExprPtr& expression, bool greatest) {
  if (wanted_.empty() && expression->origin() != nullptr) extreme_ = {expression->origin(), greatest};
  add(expression, true);
}

std::vector<std::string> SampleNeeds::columns() const {
  std::vector<std::string> names;
  for (const auto& [name, wanted] : wanted_) names.push_back(name);
  return names;
}

bool SampleNeeds::wants_keys() const {
  return std::ranges::any_of(wanted_, [](const auto& each) { return (each.second & key) != 0; });
}

// A summand comes after the conditions, so it goes before a column that is only tested for NULL.
const StoredColumn* SampleNeeds::only_summed() const {
  const auto found = std::find_if(summed_.rbegin(), summed_.rend(), [&](const StoredColumn* column) {
    return (wanted_.at(column->folded) & singly) == 0;
  });
  return found == summed_.rend() ? nullptr : *found;
}

std::optional<SampleNeeds::Column> SampleNeeds::only_column() const {
  if (wanted_.size() != 1) return std::nullopt;
  return Column{wanted_.begin()->first, (wanted_.begin()->second & values) != 0};
}

unsigned SampleNeeds::roles_in(const SampleData& data, const std::string& column) {
  const unsigned as_filter = data.filter(column) == nullptr ? 0 : identity | values | (data.whole() ? key : 0);
  return as_filter | (data.key(column) == nullptr ? 0 : identity | key);
}

std::optional<Obstacle> SampleNeeds::lack(Reader& reader) const {
  const Selection& selection = reader.selections.of(scan_);
  for (const auto& [name, wanted] : wanted_) {
    const ColumnInfo* column = find_column(selection.table->columns, name);
    if (column != nullptr && column->is_list() && (wanted & ~singly) != values) return elements_not_sampled(*column);
  }
  if (std::optional<Obstacle> obstacle = lack_of(selection, {Method::sample})) return obstacle;
  if (selection.partitions.empty()) return std::nullopt;
  const auto find_common = [&] {
    const SampledTable& table = reader.synopses.samples(selection);
    CommonRoles roles;
    for (const KeyColumn& column : table.parts[0].data().keys) roles[column.name] = ~0U;
    for (const FilterColumn& column : table.parts[0].data().filters) roles[column.name] = ~0U;
    for (const SampledPart& part : table.parts) {
      for (auto& [name, common] : roles) common &= roles_in(part.data(), name);
    }
    return roles;
  };
  const auto common = reader.cache.get(common_roles.key(selection.key, selection.table->stamp), find_common,
                                       [](const CommonRoles& roles) { return 100 * roles.size(); });
  for (const unsigned role : {key, values, identity}) {
    for (const auto& [name, wanted] : wanted_) {
      if ((wanted & role) == 0 || (common->contains(name) && (common->at(name) & role) != 0)) continue;
      const SampledTable& table = reader.synopses.samples(selection);
      std::vector<std::string> partitions;
      for (size_t i = 0; i < table.parts.size(); ++i) {
        if ((roles_in(table.parts[i].data(), name) & role) == 0)
          partitions.push_back(selection.partitions[i]->stored.name);
      }
      return lacking(selection, partitions,
                     fmt::format("a sample with the {} {}", role == key ? "key" : "filter", shown(name)));
    }
  }
  return std::nullopt;
}

SampledExpression::SampledExpression(const SampledTable& table, ExprPtr expression, Evaluator& evaluator)
    : table_(table), expression_(std::move(expression)), evaluator_(evaluator) {
  for (const auto& [id, use] : uses_of({expression_})) inputs_.push_back({id, use.column->origin(), use.column->type});
}

void SampledExpression::enter(uint32_t part) {
  part_ = part;
  const SampleData& data = table_.parts[part].data();
  for (Input& input : inputs_) {
    input.values = data.filter(input.column->folded);
    input.hashes = input.values != nullptr ? nullptr : data.key(input.column->folded)->hashes.data();
  }
  if (results_.empty()) return;
  places_ = HashMap<uint32_t>();
  results_.clear();
}

SampledExpression::Result SampledExpression::compute(size_t row) {
  const auto read = [&](const Input& input) {
    if (input.values == nullptr) return Datum::of_hash(input.hashes[row]);
    return Datum::of_cell(input.values->cell(row), input.type, table_.parts[*part_].conventions);
  };
  const auto cell = [&](const ColumnRef& column) {
    return Cell{
        read(*std::find_if(inputs_.begin(), inputs_.end(), [&](const Input& input) { return input.id == column.id; }))};
  };
  Cell result = expression_->column() != nullptr ? Cell{read(inputs_[0])} : evaluator_.evaluate(*expression_, cell);
  const uint64_t hash = core::identity(result.value, evaluator_.seed());
  return {std::move(result.value), hash, std::move(result.uncertainty)};
}

const SampledExpression::Result& SampledExpression::at(const SampledRow& row) {
  if (part_ != row.part) enter(row.part);
  const Values* values = inputs_.size() == 1 ? inputs_[0].values : nullptr;
  // A plain number is read faster than it is looked up.
  if (values == nullptr || (expression_->column() != nullptr && values->tag(row.row) != Tag::text))
    return last_ = compute(row.row);
  // In a decoded sample, equal texts have one word.
  uint32_t& place = places_[extend_key(static_cast<uint64_t>(values->tag(row.row)), values->word(row.row))];
  if (place == 0) {
    results_.push_back(compute(row.row));
    place = static_cast<uint32_t>(results_.size());
  }
  return results_[place - 1];
}

std::optional<RowFilter> RowFilter::of(const Expr& condition) {
  const bool bound = condition.op == Expr::Op::low || condition.op == Expr::Op::high;
  std::optional<Predicate> predicate = to_predicate(bound ? *condition.arguments[0] : condition, Literals::typed);
  if (!predicate) return std::nullopt;
  return RowFilter{std::move(*predicate), !bound                          ? passes::likely
                                          : condition.op == Expr::Op::low ? passes::surely
                                                                          : passes::possibly};
}

SampledRows passing_rows(const SampledTable& table, const Exprs& conditions, Evaluator& evaluator) {
  struct Test {
    std::optional<RowFilter> filter;
    std::vector<std::string> columns;
    SampledExpression expression;
  };
  Exprs conjuncts;
  for (const ExprPtr& condition : conditions) split_conjuncts(condition, conjuncts);
  std::vector<Test> tests;
  for (const ExprPtr& conjunct : conjuncts) {
    Test& test = tests.emplace_back(Test{RowFilter::of(*conjunct), {}, {table, conjunct, evaluator}});
    if (test.filter) test.columns = columns_of(test.filter->predicate);
  }
  SampledRows rows;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    const SampleData& data = table.parts[part].data();
    // Filters go first, a column at a time. They cannot fail, and most rows fall out there.
    std::vector<uint8_t> pass(data.size(), 1);
    std::vector<SampledExpression*> others;
    for (Test& test : tests) {
      evaluator.spend(data.size());
      const auto stored = [&](const std::string& name) { return data.filter(name) != nullptr; };
      if (!test.filter || !std::all_of(test.columns.begin(), test.columns.end(), stored)) {
        others.push_back(&test.expression);
        continue;
      }
      const std::vector<uint8_t> next = evaluate(
          test.filter->predicate, data.size(),
          [&](const std::string& name) -> const Values& { return *data.filter(name); },
          or_default(table.parts[part].conventions));
      std::transform(pass.begin(), pass.end(), next.begin(), pass.begin(),
                     [wanted = test.filter->passing](uint8_t a, uint8_t b) {
                       return a & static_cast<uint8_t>((b & wanted) != 0);
                     });
    }
    for (uint32_t row = 0; row < data.size(); ++row) {
      const auto holds = [&](SampledExpression* test) { return test->at({part, row}).value.is_true(); };
      if (pass[row] != 0 && data.counts[row] != 0 && std::all_of(others.begin(), others.end(), holds))
        rows.push_back({part, row});
    }
  }
  return rows;
}

std::pair<uint64_t, uint64_t> stored_hashes(const SampleData& data, size_t row, std::span<const std::string> columns,
                                            uint64_t seed) {
  std::pair<uint64_t, uint64_t> hashes;
  for (size_t i = 0; i < columns.size(); ++i) {
    const KeyColumn* key = data.key(columns[i]);
    const uint64_t hash = key != nullptr ? key->hashes[row] : data.filter(columns[i])->hash(row, seed);
    if (hash == null_hash) return {null_hash, null_hash};
    hashes = {add_terms(hashes.first, tuple_term(hash, i, columns.size())), i == 0 ? hash : hashes.second};
  }
  return hashes;
}

}  // namespace synopsis::core
