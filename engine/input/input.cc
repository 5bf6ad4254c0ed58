#include "engine/input/input.h"

#include <filesystem>
#include <set>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/input/text_input.h"

namespace synopsis::core {
namespace {

std::filesystem::path without_compression(const std::string& path) {
  std::filesystem::path name = std::filesystem::path(path).filename();
  const std::string extension = fold(name.extension().string());
  return extension == ".gz" || extension == ".zst" || extension == ".zstd" ? name.stem() : name;
}

bool starts_with_numbers(std::string_view head) {
  const std::string_view line = head.substr(0, head.find_first_of("\r\n"));
  return !line.empty() && line.find_first_not_of("0123456789 \t") == std::string_view::npos;
}

std::string detect_format(const std::string& path, std::string_view head, const Files& options) {
  const std::string extension = fold(without_compression(path).extension().string());
  const std::string start = fold(trim(head.substr(0, 64)));
  if (start.starts_with("%%matrixmarket") || start.starts_with("%matrixmarket") || extension == ".mtx") return "mtx";
  if (extension == ".jsonl" || extension == ".ndjson" || extension == ".json") return "jsonl";
  if (!options.columns.empty() || !options.delimiter.empty()) return "csv";
  if (start.starts_with('{') && trim(std::string_view(start).substr(1)).starts_with('"')) return "jsonl";
  if (extension == ".basket" || extension == ".baskets" || (extension == ".dat" && starts_with_numbers(head)))
    return "baskets";
  return "csv";
}

}  // namespace

std::string file_stem(const std::string& path) { return without_compression(path).stem().string(); }

void check_schema(const Schema& schema, const Place& place) {
  if (schema.names.size() > limits::columns) {
    fail_at(place, ErrorCode::over_limit, "{} columns are more than the limit of {}", schema.names.size(),
            limits::columns);
  }
  std::set<std::string> seen;
  for (const std::string& name : schema.names) {
    try {
      check_name("column", name);
    } catch (const Error& error) {
      throw placed(error, place);
    }
    if (!seen.insert(fold(name)).second) {
      fail_at(place, ErrorCode::bad_input,
              "the column name {} appears twice, and names ignore case; rename one, or if the file has "
              "no header give `columns`",
              shown(name));
    }
  }
}

std::unique_ptr<Input> open_file(const std::string& path, const Files& options, const ColumnRules& rules,
                                 std::function<void()> waiting) {
  auto text = std::make_unique<TextChunks>(path, options.encoding, std::move(waiting));
  const bool may_be_json =
      options.input.empty() ? options.columns.empty() && options.delimiter.empty() : fold(options.input) == "jsonl";
  if (may_be_json && options.skip_lines == 0 && text->unwrap_json_array())
    return open_json_lines(std::move(text), rules);
  text->skip_lines(options.skip_lines);
  const std::string format = options.input.empty() ? detect_format(path, text->head(), options) : fold(options.input);
  if (format == "csv" || format == "tsv") return open_csv(std::move(text), options);
  if (format == "jsonl") return open_json_lines(std::move(text), rules);
  if (format == "mtx") return open_matrix_market(std::move(text), options);
  if (format == "baskets") return open_baskets(std::move(text), file_stem(path), options);
  fail(ErrorCode::bad_input, "unknown input format {}; use csv, jsonl, mtx or baskets", shown(options.input));
}

}  // namespace synopsis::core
