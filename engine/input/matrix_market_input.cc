// The coordinate format of Matrix Market. Each stored entry is a row, whatever its value; in a symmetric,
// skew-symmetric or Hermitian file, so is its mirror image.

#include <array>
#include <charconv>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/text_input.h"

namespace synopsis::core {
namespace {

struct Matrix {
  std::array<int64_t, 2> extent{};
  int64_t entries = 0;
  size_t numbers = 0;  ///< Of an entry's value.
  bool mirrored = false;
  std::atomic<int64_t> lines_read = 0;
};

std::string_view take_word(std::string_view& line) {
  line = trim(line);
  const std::string_view word = line.substr(0, std::find_if(line.begin(), line.end(), is_blank) - line.begin());
  line.remove_prefix(word.size());
  return word;
}

/// The next word as a number, or -1 if it is not one.
int64_t take_index(std::string_view& line) {
  const std::string_view word = take_word(line);
  int64_t value = -1;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() ? value : -1;
}

class MatrixCursor final : public LineCursor {
 public:
  MatrixCursor(TextInput& input, Matrix& matrix) : LineCursor(input), matrix_(matrix) {}

 private:
  void start_batch() override {
    rows_.clear();
    columns_.clear();
  }

  size_t read_line(std::string_view line, uint64_t /*number*/, std::string& problem) override {
    if (line.starts_with('%')) return 0;
    ++lines_;
    const std::string_view whole = line;
    const int64_t row = take_index(line);
    const int64_t column = take_index(line);
    if (row < 1 || column < 1 || row > matrix_.extent[0] || column > matrix_.extent[1]) {
      problem = fmt::format("{} is not an entry of a {} x {} matrix; rows and columns count from 1", shown(whole),
                            matrix_.extent[0], matrix_.extent[1]);
      return 0;
    }
    for (size_t i = 0; i < matrix_.numbers; ++i) {
      if (!take_word(line).empty()) continue;
      problem = fmt::format("the entry {} lacks its value; the file may be cut short", shown(whole));
      return 0;
    }
    rows_.push_back(row);
    columns_.push_back(column);
    if (!matrix_.mirrored || row == column) return 1;
    rows_.push_back(column);
    columns_.push_back(row);
    return 2;
  }

  void finish_batch(RowBatch& batch) override {
    matrix_.lines_read += std::exchange(lines_, 0);
    batch.columns = {{.form = RawColumn::Form::integer, .words = rows_},
                     {.form = RawColumn::Form::integer, .words = columns_}};
  }

  Matrix& matrix_;
  int64_t lines_ = 0;
  std::vector<int64_t> rows_;
  std::vector<int64_t> columns_;
};

class MatrixInput final : public TextInput {
 public:
  MatrixInput(std::unique_ptr<TextChunks> text, const Files& options) : TextInput(std::move(text)) {
    set_schema(two_columns(options, "row", "col"));
    read_banner(fold(next_line()));
    std::string sizes = next_line();
    while (sizes.starts_with('%')) sizes = next_line();
    std::string_view rest = sizes;
    matrix_.extent = {take_index(rest), take_index(rest)};
    matrix_.entries = take_index(rest);
    if (matrix_.extent[0] < 0 || matrix_.extent[1] < 0 || matrix_.entries < 0)
      refuse("expected the numbers of rows, columns and entries");
    if (matrix_.mirrored && matrix_.extent[0] != matrix_.extent[1]) refuse("a symmetric matrix must be square");
  }

  std::unique_ptr<Cursor> cursor() override { return std::make_unique<MatrixCursor>(*this, matrix_); }

  void finish() override {
    if (matrix_.lines_read == matrix_.entries) return;
    fail_at({name()}, ErrorCode::bad_input, "the header promises {} entries but the file has {}; it may be cut short",
            matrix_.entries, matrix_.lines_read.load());
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    fail_at(place(std::max<uint64_t>(chunks().line(), 2) - 1), ErrorCode::bad_input, "{}", cause);
  }

  /// The next line that is not blank, or nothing at the end.
  std::string next_line() {
    for (std::string_view rest = chunks().head(); !rest.empty(); rest = chunks().head()) {
      std::string line(trim(take_line(rest)));
      chunks().skip_lines(1);
      if (!line.empty()) return line;
    }
    return {};
  }

  void read_banner(std::string_view banner) {
    const std::string_view mark = take_word(banner);
    if ((mark != "%%matrixmarket" && mark != "%matrixmarket") || take_word(banner) != "matrix")
      refuse("expected the banner %%MatrixMarket matrix coordinate ...");
    if (take_word(banner) != "coordinate")
      refuse("only the coordinate format is read; a dense array has no pattern to count");
    const std::string_view field = take_word(banner);
    matrix_.numbers = field == "pattern" ? 0 : field == "complex" ? 2 : 1;
    const std::string_view symmetry = take_word(banner);
    matrix_.mirrored = symmetry == "symmetric" || symmetry == "skew-symmetric" || symmetry == "hermitian";
    if (!matrix_.mirrored && symmetry != "general")
      refuse("the banner must end in general, symmetric, skew-symmetric or hermitian");
  }

  Matrix matrix_;
};

}  // namespace

std::unique_ptr<Input> open_matrix_market(std::unique_ptr<TextChunks> chunks, const Files& options) {
  return std::make_unique<MatrixInput>(std::move(chunks), options);
}

}  // namespace synopsis::core
