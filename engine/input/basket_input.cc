// One set of items a line. A basket's id is a hash of its file's stem, its line number and its items: line numbers
// alone would make one basket of the first lines of all files.

#include <algorithm>

#include "engine/base/text.h"
#include "engine/input/csv_record.h"
#include "engine/input/text_input.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

class BasketCursor final : public LineCursor {
 public:
  BasketCursor(TextInput& input, uint64_t file_hash, char delimiter)
      : LineCursor(input), file_hash_(file_hash), delimiter_(delimiter) {}

 private:
  void start_batch() override {
    baskets_.clear();
    items_.clear();
  }

  size_t read_line(std::string_view line, uint64_t number, std::string& problem) override {
    if (line.starts_with("# ")) return 0;
    char* next = const_cast<char*>(line.data());  // The chunk is this cursor's own.
    read_record(next, line.data() + line.size(), delimiter_, record_);
    if (record_.flaw != CsvRecord::Flaw::none) {
      problem = "a quote is not closed properly";
      return 0;
    }
    std::vector<std::string_view>& items = record_.cells;
    std::erase(items, "");
    std::sort(items.begin(), items.end());
    items.erase(std::unique(items.begin(), items.end()), items.end());
    uint64_t id = mix(file_hash_ + number);
    for (const std::string_view item : items) id = murmur3(item, id);
    baskets_.insert(baskets_.end(), items.size(), static_cast<int64_t>(id >> 1));
    items_.insert(items_.end(), items.begin(), items.end());
    return items.size();
  }

  void finish_batch(RowBatch& batch) override {
    batch.columns = {{.form = RawColumn::Form::integer, .words = baskets_}, {.cells = items_}};
  }

  uint64_t file_hash_;
  char delimiter_;
  CsvRecord record_;
  std::vector<int64_t> baskets_;
  std::vector<std::string_view> items_;
};

class BasketInput final : public TextInput {
 public:
  BasketInput(std::unique_ptr<TextChunks> text, const std::string& stem, const Files& options)
      : TextInput(std::move(text)),
        file_hash_(murmur3(stem, 0)),
        delimiter_(options.delimiter.empty() ? detect_delimiter() : parse_delimiter(options.delimiter)) {
    set_schema(two_columns(options, "basket", "item"));
  }

  std::unique_ptr<Cursor> cursor() override { return std::make_unique<BasketCursor>(*this, file_hash_, delimiter_); }

 private:
  char detect_delimiter() const {
    for (std::string_view rest = chunks().head(); !rest.empty();) {
      const std::string_view line = trim(take_line(rest));
      const size_t at = line.find_first_of(",;|\t");
      if (at != std::string_view::npos && !line.starts_with("# ")) return line[at];
    }
    return ' ';
  }

  uint64_t file_hash_;
  char delimiter_;
};

}  // namespace

std::unique_ptr<Input> open_baskets(std::unique_ptr<TextChunks> chunks, const std::string& stem, const Files& options) {
  return std::make_unique<BasketInput>(std::move(chunks), stem, options);
}

}  // namespace synopsis::core
