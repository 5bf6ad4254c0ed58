#include <simdjson.h>

#include <unordered_map>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/input/json_text.h"
#include "engine/input/text_input.h"
#include "engine/values/lists.h"
#include "engine/values/numbers.h"
#include "engine/values/values.h"

namespace synopsis::core {
namespace {

static_assert(TextChunk::padding >= simdjson::SIMDJSON_PADDING);

/// Gives every value as its plain text, and finds the columns as it goes.
class JsonCursor final : public LineCursor {
 public:
  JsonCursor(TextInput& input, const ColumnRules& rules) : LineCursor(input), input_(input), rules_(rules) {}

 private:
  struct Field {
    size_t column;
    size_t row;
    size_t start;
    size_t length;
  };

  void start_batch() override {
    fields_.clear();
    text_.clear();
    rows_ = 0;
  }

  size_t read_line(std::string_view line, uint64_t number, std::string& problem) override {
    simdjson::dom::element root;
    // The parser keeps no number's digits, so those that a double would lose are made strings first.
    const std::string quoted = with_long_numbers_quoted(line);
    const simdjson::error_code error =
        (quoted.empty() ? parser_.parse(line.data(), line.size(), false) : parser_.parse(quoted)).get(root);
    if (error != simdjson::SUCCESS || !root.is_object()) {
      problem = fmt::format("not a JSON object{}{}", error != simdjson::SUCCESS ? ": " : "",
                            error != simdjson::SUCCESS ? simdjson::error_message(error) : "");
      if (line == "{")
        problem =
            marked("expected one JSON object on each line, or an array of objects; convert this document with jq -c");
      return 0;
    }
    line_ = number;
    ++objects_;
    const size_t before = fields_.size();
    path_.clear();
    read_object(root, problem);
    if (!problem.empty()) fields_.resize(before);
    rows_ += problem.empty() ? 1 : 0;
    return problem.empty() ? 1 : 0;
  }

  void read_object(simdjson::dom::element object, std::string& problem) {
    const size_t prefix = path_.size();
    for (const auto [key, value] : simdjson::dom::object(object)) {
      path_.resize(prefix);
      path_ += trim(key);
      if (value.is_object()) {
        path_ += '.';
        read_object(value, problem);
        continue;
      }
      const size_t column = column_of_path();
      if (column == unwanted) continue;
      if (std::exchange(last_objects_[column], objects_) == objects_)
        problem = fmt::format("the field {} appears twice", shown(path_));
      const size_t start = text_.size();
      append_value(value, traits_[column]);
      fields_.push_back({column, rows_, start, text_.size() - start});
    }
  }

  void append_value(simdjson::dom::element value, Traits& traits) {
    if (value.is_string() && std::string_view(value).starts_with(long_number_mark)) {
      const std::string_view token = std::string_view(value).substr(long_number_mark.size());
      // Format 1 read such a number as a double, unless it was an integer.
      const bool rounded = token.find_first_of(".eE") != std::string_view::npos;
      const bool old_rule = rounded && rules_.old_rule(path_);
      text_ += old_rule ? plain_number_text(plain_real(token).value_or(0)) : json_number_text(token);
      if (rounded) traits |= old_rule ? trait::old_rule : trait::corrected;
    } else if (value.is_string()) {
      text_ += std::string_view(value);
    } else if (value.is_int64()) {
      text_ += std::to_string(int64_t(value));
    } else if (value.type() == simdjson::dom::element_type::DOUBLE) {
      text_ += plain_number_text(double(value));
      traits |= trait::typed_numbers;
    } else if (!value.is_null()) {
      text_ += simdjson::minify(value);
      if (value.is_array()) traits |= trait::json_arrays;
    }
  }

  size_t column_of_path() {
    if (const auto found = columns_.find(path_); found != columns_.end()) return found->second;
    if (!rules_.wanted(path_)) return columns_.size() < 4 * limits::columns ? columns_[path_] = unwanted : unwanted;
    const auto same = std::find_if(schema_.names.begin(), schema_.names.end(),
                                   [&](const std::string& name) { return same_name(name, path_); });
    const size_t column = same - schema_.names.begin();
    if (same == schema_.names.end()) {
      schema_.names.push_back(path_);
      last_objects_.push_back(0);
      traits_.push_back(0);
      check_schema(schema_.names.size() > limits::columns ? schema_ : Schema{{path_}}, input_.place(line_));
    }
    return columns_[path_] = column;
  }

  void finish_batch(RowBatch& batch) override {
    const size_t columns = schema_.names.size();
    if (batch.schema->names.size() != columns) batch.schema = std::make_shared<Schema>(schema_);
    cells_.assign(columns * rows_, null_cell);
    for (const Field& field : fields_)
      cells_[field.column * rows_ + field.row] = std::string_view(text_).substr(field.start, field.length);
    batch.columns.resize(columns);
    for (size_t column = 0; column < columns; ++column) {
      const Traits ignored = rules_.type(schema_.names[column]) == Type::automatic ? 0 : trait::json_arrays;
      batch.columns[column] = {.cells = std::span(cells_).subspan(column * rows_, rows_),
                               .traits = static_cast<Traits>(traits_[column] & ~ignored)};
    }
  }

  static constexpr size_t unwanted = SIZE_MAX;

  TextInput& input_;
  const ColumnRules& rules_;
  simdjson::dom::parser parser_;
  Schema schema_{.names = {}, .open = true};
  std::unordered_map<std::string, size_t> columns_;  ///< By each spelling met.
  std::vector<uint64_t> last_objects_;               ///< For each column, the last object that had it.
  std::vector<Traits> traits_;
  uint64_t objects_ = 0;
  uint64_t line_ = 0;
  size_t rows_ = 0;
  std::string path_;
  std::string text_;
  std::vector<Field> fields_;
  std::vector<std::string_view> cells_;
};

class JsonInput final : public TextInput {
 public:
  JsonInput(std::unique_ptr<TextChunks> text, ColumnRules rules)
      : TextInput(std::move(text)), rules_(std::move(rules)) {
    set_schema({.names = {}, .open = true});
  }
  std::unique_ptr<Cursor> cursor() override { return std::make_unique<JsonCursor>(*this, rules_); }

 private:
  ColumnRules rules_;
};

}  // namespace

std::unique_ptr<Input> open_json_lines(std::unique_ptr<TextChunks> chunks, const ColumnRules& rules) {
  return std::make_unique<JsonInput>(std::move(chunks), rules);
}

}  // namespace synopsis::core
