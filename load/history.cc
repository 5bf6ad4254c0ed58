#include "load/history.h"

#include <set>

#include "engine/base/bytes.h"
#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr std::array kept_options = {&BuildOptions::partition_by, &BuildOptions::date_order, &BuildOptions::decimal,
                                     &BuildOptions::time_format};

struct Loaded {
  FileState state;
  BuildOptions options{};
  std::vector<const PartitionInfo*> partitions{};
  const SourceFile* file = nullptr;  ///< That it is now, if any.
};

Loaded decode_state(std::string_view bytes) {
  ByteReader in(bytes);
  Loaded loaded = {{in.varint(), in.signed_varint(), in.varint(), in.varint()}};
  for (const auto option : kept_options) loaded.options.*option = in.text();
  while (in.remaining() > 0) loaded.options.nulls.emplace_back(in.text());
  return loaded;
}

bool has_changed(const Loaded& loaded, const std::string& path) {
  if (loaded.file == nullptr) return false;
  // A file that was moved or copied is known by its content. A new name gives it another partition.
  return loaded.file->path == path ? loaded.file->state != loaded.state
                                   : loaded.file->state.value_or(FileState()).name != loaded.state.name;
}

void match_files(const SourceTable& table, std::map<std::string, Loaded>& loaded, Update& update) {
  std::multimap<std::pair<uint64_t, uint64_t>, Loaded*> by_content;
  for (auto& [path, each] : loaded) by_content.insert({{each.state.bytes, each.state.digest}, &each});
  for (const SourceFile& file : table.files) {
    if (const auto same = loaded.find(file.path); same != loaded.end()) same->second.file = &file;
  }
  for (const SourceFile& file : table.files) {
    if (loaded.contains(file.path)) continue;
    const FileState state = file.state.value_or(FileState());
    const auto [first, last] = by_content.equal_range({state.bytes, state.digest});
    const auto find = [&, first = first, last = last](auto FileState::*field) {
      return std::find_if(first, last, [&](const auto& each) {
        return each.second->file == nullptr && each.second->state.*field == state.*field;
      });
    };
    const auto moved = find(&FileState::name) != last ? find(&FileState::name) : find(&FileState::modified);
    if (file.state && moved != last) {
      moved->second->file = &file;
    } else {
      update.files.push_back(&file);
    }
  }
}

}  // namespace

Origin origin_of(const SourceFile& file, const BuildOptions& options) {
  const FileState state = file.state.value_or(FileState());
  ByteWriter out;
  out.varint(state.bytes);
  out.signed_varint(state.modified);
  out.varint(state.digest);
  out.varint(state.name);
  for (const auto option : kept_options) out.text(options.*option);
  for (const std::string& word : options.nulls) out.text(word);
  return {file.path, out.take()};
}

Update plan_update(const SourceTable& table, std::span<const PartitionInfo> partitions, bool replace) {
  Update update;
  std::map<std::string, Loaded> loaded;
  for (const PartitionInfo& partition : partitions) {
    if (replace) update.remove.push_back(partition.partition);
    for (const Origin& origin : partition.origins) {
      if (origin.path.empty() || replace) continue;
      Loaded& own = loaded.try_emplace(origin.path, decode_state(origin.state)).first->second;
      own.partitions.push_back(&partition);
      update.earlier = own.options;
    }
  }
  if (loaded.empty() && !partitions.empty() && !replace)
    return {
        {},
        {},
        {marked("its rows did not come by load, so it is left as it is; give `replace` to load it in their place")}};
  match_files(table, loaded, update);
  std::vector<std::string> gone;
  std::vector<std::string> stale;
  for (const auto& [path, each] : loaded) {
    if (each.file == nullptr) gone.push_back(path);
    if (has_changed(each, path)) stale.push_back(path);
  }
  if (!gone.empty() && !update.files.empty())
    update.notes.push_back(phrase(
        "it keeps the rows of {} that it was loaded from before; give `replace` if the new files take their place",
        counted(gone.size(), "other file")));
  std::set<std::string> met(stale.begin(), stale.end());
  std::set<std::string> removed;
  for (size_t i = 0; i < stale.size(); ++i) {
    const Loaded& each = loaded.at(stale[i]);
    update.files.push_back(each.file);
    for (const PartitionInfo* partition : each.partitions) {
      if (!removed.insert(partition->partition).second) continue;
      for (const Origin& origin : partition->origins) {
        if (origin.path.empty() || loaded.at(origin.path).file == nullptr) {
          fail(ErrorCode::conflict,
               "{} has changed, and partition {} also holds rows {}; give `replace` to keep only the files that are "
               "here",
               shown(each.file->path), shown(partition->partition),
               origin.path.empty() ? "that did not come by load" : "of " + shown(origin.path));
        }
        if (met.insert(origin.path).second) stale.push_back(origin.path);
      }
    }
  }
  update.remove.insert(update.remove.end(), removed.begin(), removed.end());
  std::ranges::sort(update.files);
  return update;
}

}  // namespace synopsis::core
