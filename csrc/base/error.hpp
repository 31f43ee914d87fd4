// The exceptions of the core. The bindings and the C ABI translate them.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

namespace myokern {

/// A bad argument or bad samples: ValueError in Python.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Stored bytes that are damaged, cut short or not ours: CorruptStreamError in Python.
struct CorruptError : Error {
  using Error::Error;
};

/// A size beyond a limit that the caller may raise: ValueError in Python.
struct LimitError : Error {
  using Error::Error;
};

/// The caller asked a long call to stop.
struct Interrupted : std::exception {};

namespace detail {
// Out of line: each message is its own instance of `concat`, and there are hundreds of them.
void append_text(std::string& text, std::string_view part);
void append_number(std::string& text, long long part);
void append_number(std::string& text, unsigned long long part);
void append_number(std::string& text, double part);

template <class T>
void append(std::string& text, const T& part) {
  if constexpr (std::is_same_v<T, char>) {
    append_text(text, {&part, 1});
  } else if constexpr (std::is_floating_point_v<T>) {
    append_number(text, static_cast<double>(part));
  } else if constexpr (std::is_unsigned_v<T>) {
    append_number(text, static_cast<unsigned long long>(part));
  } else if constexpr (std::is_integral_v<T>) {
    append_number(text, static_cast<long long>(part));
  } else {
    append_text(text, part);
  }
}
}  // namespace detail

/// Joins strings and numbers.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::string text;
  (detail::append(text, parts), ...);
  return text;
}

/// Throws E with the parts joined. Say what was wrong and what to do.
template <class E = Error, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  throw E(concat(parts...));
}

}  // namespace myokern
