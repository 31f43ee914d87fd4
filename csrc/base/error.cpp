#include "base/error.hpp"

#include <charconv>

namespace myokern::detail {

void append_text(std::string& text, std::string_view part) { text += part; }
void append_number(std::string& text, long long part) { text += std::to_string(part); }
void append_number(std::string& text, unsigned long long part) { text += std::to_string(part); }

void append_number(std::string& text, double part) {
  char digits[32];
  text.append(digits, std::to_chars(digits, digits + 32, part, std::chars_format::general, 6).ptr);
}

}  // namespace myokern::detail
