#include "server/address.h"

#include <charconv>

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {

Address Address::parse(std::string_view text) {
  if (text.ends_with('/')) text.remove_suffix(1);
  const size_t colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const std::string_view port = colon == std::string_view::npos ? "7433" : text.substr(colon + 1);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  uint16_t number = 0;
  const auto [end, status] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (host.empty() || host.find_first_of(bracketed ? "/@ " : "/@ :") != std::string_view::npos ||
      status != std::errc() || end != port.data() + port.size()) {
    fail(ErrorCode::bad_input, "{} is not an address; write host:port, as in 127.0.0.1:7433", shown(text));
  }
  return {std::string(host), std::to_string(number)};
}

}  // namespace synopsis::core
