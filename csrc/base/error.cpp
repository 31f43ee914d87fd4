#include "base/error.hpp"

#include <charconv>

namespace myokern::detail {

std::string number_text(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, value, std::chars_format::general, 6).ptr};
}

}  // namespace myokern::detail
