#pragma once

#include <string>
#include <string_view>

namespace synopsis::core {

struct Address {
  std::string host;
  std::string port;

  /// "host:port" or "[::1]:port". The port may be left out, and is then 7433.
  static Address parse(std::string_view text);
  std::string text() const { return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" + port; }
};

}  // namespace synopsis::core
