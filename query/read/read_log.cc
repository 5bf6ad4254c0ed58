#include "query/read/read_log.h"

#include <fmt/core.h>

#include "engine/base/text.h"
#include "engine/families/families.h"

namespace synopsis::core {

void ReadLog::add(std::string line) {
  if (on_ && std::count(lines_.begin(), lines_.end(), line) == 0) lines_.push_back(std::move(line));
}

void ReadLog::add(const Selection& selection, const Spec& spec, const std::function<std::string()>& size) {
  if (!on_) return;
  add(fmt::format("{} in {} of {}: {}", to_text(spec), counted(selection.partitions.size(), "partition"),
                  printable(selection.table->name), size()));
}

}  // namespace synopsis::core
