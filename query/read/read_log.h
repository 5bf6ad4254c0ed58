#pragma once

#include <functional>

#include "query/read/selection.h"

namespace synopsis::core {

/// What an answer read, for `explain`. It keeps nothing until it is switched on.
class ReadLog {
 public:
  void switch_on() { on_ = true; }
  bool on() const { return on_; }
  const std::vector<std::string>& lines() const { return lines_; }

  void add(std::string line);
  void add(const Selection& selection, const Spec& spec, const std::function<std::string()>& size);

 private:
  bool on_ = false;
  std::vector<std::string> lines_;
};

}  // namespace synopsis::core
