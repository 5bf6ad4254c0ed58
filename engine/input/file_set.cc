#include "engine/input/file_set.h"

#include <array>
#include <fstream>
#include <set>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "synopsis/arrow.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;
using Constants = std::vector<std::pair<std::string, std::string>>;

class ForwardingInput : public Input {
 public:
  std::shared_ptr<const Schema> schema() const override { return inner_->schema(); }
  std::unique_ptr<Cursor> cursor() override { return inner_->cursor(); }
  void prefer_long_runs() override { inner_->prefer_long_runs(); }
  void stop() override { inner_->stop(); }
  void finish() override { inner_->finish(); }
  std::string name() const override { return inner_->name(); }
  Place place(uint64_t line) const override { return inner_->place(line); }
  uint64_t bytes_read() const override { return inner_->bytes_read(); }
  std::vector<std::string> notes() const override { return inner_->notes(); }

 protected:
  std::unique_ptr<Input> inner_;
};

/// The schema with the constants that it does not have itself, and their values.
std::shared_ptr<const Schema> widened(Schema schema, const Constants& constants,
                                      std::vector<std::string_view>& values) {
  values.clear();
  for (const auto& constant : constants) {
    if (std::ranges::any_of(schema.names, [&](const std::string& own) { return same_name(own, constant.first); }))
      continue;
    schema.names.push_back(constant.first);
    values.emplace_back(constant.second);
  }
  return std::make_shared<const Schema>(std::move(schema));
}

class HiveCursor final : public Cursor {
 public:
  HiveCursor(std::unique_ptr<Cursor> inner, const Constants& constants)
      : inner_(std::move(inner)), constants_(constants) {}

  bool next(RowBatch& batch) override {
    own_.bad_rows.clear();
    if (!inner_->next(own_)) return false;
    if (std::exchange(narrow_, own_.schema) != own_.schema) wide_ = widened(*narrow_, constants_, values_);
    batch = own_;
    batch.schema = wide_;
    batch.columns.resize(narrow_->names.size());
    cells_.resize(values_.size());
    for (size_t i = 0; i < values_.size(); ++i) {
      cells_[i].assign(batch.rows, values_[i]);
      batch.columns.push_back({.cells = cells_[i]});
    }
    return true;
  }

 private:
  std::unique_ptr<Cursor> inner_;
  const Constants& constants_;
  RowBatch own_;
  std::shared_ptr<const Schema> narrow_;
  std::shared_ptr<const Schema> wide_;
  std::vector<std::string_view> values_;
  std::vector<std::vector<std::string_view>> cells_;
};

class HiveInput final : public ForwardingInput {
 public:
  HiveInput(std::unique_ptr<Input> inner, Constants constants) : constants_(std::move(constants)) {
    inner_ = std::move(inner);
    std::vector<std::string_view> values;
    schema_ = widened(*inner_->schema(), constants_, values);
    check_schema(*schema_, {name()});
  }
  std::shared_ptr<const Schema> schema() const override { return schema_; }
  std::unique_ptr<Cursor> cursor() override { return std::make_unique<HiveCursor>(inner_->cursor(), constants_); }

 private:
  Constants constants_;
  std::shared_ptr<const Schema> schema_;
};

class ParquetInput final : public ForwardingInput {
 public:
  ParquetInput(const ParquetReader& reader, const fs::path& root, const std::vector<std::string>& files,
               const ColumnRules& rules)
      : name_(printable(files.size() == 1 ? files[0] : root.string())) {
    if (!reader) {
      fail_at({name_}, ErrorCode::bad_input,
              "this build does not read Parquet; the command of the Python package does, after pip install "
              "'synopsis-warehouse[arrow]'");
    }
    reader(root.string(), files, rules.wanted, stream_.get());
    inner_ = open_arrow(stream_.get(), rules);
  }
  ParquetInput(const ParquetInput&) = delete;
  ParquetInput& operator=(const ParquetInput&) = delete;
  ~ParquetInput() override { inner_.reset(); }

  std::string name() const override { return name_; }
  Place place(uint64_t line) const override { return {name_, inner_->place(line).line}; }

 private:
  static void release(ArrowArrayStream* stream) {
    const std::unique_ptr<ArrowArrayStream> owned(stream);
    if (stream->release != nullptr) stream->release(stream);
  }
  std::string name_;
  std::unique_ptr<ArrowArrayStream, void (*)(ArrowArrayStream*)> stream_{new ArrowArrayStream(), release};
};

bool is_parquet(const fs::path& path) {
  std::error_code error;
  if (path == "-" || !fs::is_regular_file(path, error)) return false;
  std::array<char, 5> head{};
  std::ifstream file(path, std::ios::binary);
  file.read(head.data(), head.size());
  return std::string_view(head.data(), head.size()) == "PAR1\x15" ||
         (file.is_open() && fold(path.extension().string()) == ".parquet");
}

uint64_t size_of(const fs::path& file) {
  std::error_code error;
  const uintmax_t size = fs::file_size(file, error);
  return error ? 0 : size;
}

InputSource parquet_source(const fs::path& root, std::span<const fs::path> files, const Files& options,
                           std::string partition) {
  return {std::move(partition), root.string(), 0,
          [root, names = std::vector<std::string>(files.begin(), files.end()), &options](const ColumnRules& rules,
                                                                                         const auto&) {
            return std::make_unique<ParquetInput>(options.parquet, root, names, rules);
          },
          true};
}

std::string partition_below(const fs::path& root, const fs::path& file) {
  std::vector<std::string> values;
  for (const auto& [name, value] : hive_columns(root, file)) values.push_back(value.empty() ? "null" : value);
  if (!values.empty()) return join(values, "/");
  return (file.lexically_relative(root).parent_path() / file_stem(file.string())).string();
}

void refuse_nested(std::span<const std::string> paths) {
  std::error_code error;
  for (const std::string& folder : paths) {
    if (!fs::is_directory(folder, error)) continue;
    const std::string prefix = (fs::canonical(folder, error) / "").string();
    for (const std::string& path : paths) {
      if (&path != &folder && (fs::canonical(path, error) / "").string().starts_with(prefix))
        fail(ErrorCode::bad_input, "{} is in {}, so its rows would count twice", shown(path), shown(folder));
    }
  }
}

void add_folder(const fs::path& folder, const Files& options, std::vector<InputSource>& out) {
  const std::vector<fs::path> files = data_files(folder);
  if (files.empty()) fail_at({printable(folder.string())}, ErrorCode::not_found, "the folder holds no data files");
  const fs::path named = fs::absolute(folder / "").lexically_normal().parent_path();
  if (std::ranges::all_of(files, is_parquet))
    return out.push_back(parquet_source(folder, files, options, named.filename()));
  std::set<std::string> stems;
  for (const fs::path& file : files) stems.insert(file_stem(file.string()));
  for (const fs::path& file : files) {
    InputSource& source = out.emplace_back(file_source(folder, file, options));
    if (stems.size() == files.size())
      source.partition = file_stem(file.string());
    else
      source.path = folder.string();
  }
}

}  // namespace

InputSource file_source(const fs::path& root, const fs::path& file, const Files& options) {
  std::string partition = root == file ? file_stem(file.string()) : partition_below(root, file);
  if (is_parquet(file)) {
    InputSource source = parquet_source(root, {&file, 1}, options, std::move(partition));
    source.path = file.string();
    return source;
  }
  return {std::move(partition), file.string(), size_of(file),
          [path = file.string(), constants = hive_columns(root, file), &options](
              const ColumnRules& rules, std::function<void()> waiting) -> std::unique_ptr<Input> {
            std::unique_ptr<Input> input = open_file(path, options, rules, std::move(waiting));
            if (constants.empty()) return input;
            return std::make_unique<HiveInput>(std::move(input), constants);
          }};
}

std::vector<InputSource> sources_of(const Files& files) {
  std::vector<InputSource> sources;
  refuse_nested(files.paths);
  for (const std::string& path : files.paths) {
    std::error_code error;
    if (path.find("://") != std::string::npos && !fs::exists(path, error)) {
      fail(ErrorCode::not_found,
           "{} is not a file; a database is read by load, and anything else must be downloaded first",
           shown(without_credentials(path)));
    }
    path != "-" && fs::is_directory(path, error) ? add_folder(path, files, sources)
                                                 : sources.push_back(file_source(path, path, files));
  }
  return sources;
}

std::string without_credentials(std::string_view location) {
  const size_t scheme = location.find("://");
  if (scheme == std::string_view::npos) return std::string(location);
  const size_t at = location.rfind('@');
  const size_t query = location.find('?');
  if (at != std::string_view::npos && query < at) return std::string(location.substr(0, scheme + 3)) + "...";
  const std::string_view rest =
      location.substr(0, query).substr(at == std::string_view::npos || at < scheme ? scheme + 3 : at + 1);
  return std::string(location.substr(0, scheme + 3)) + std::string(rest);
}

}  // namespace synopsis::core
