// Any bytes as the rows of a table, and any digits as a number, which must be what strtod gives.
#include <cmath>
#include <string>

#include "fuzz.hpp"
#include "text/number.hpp"
#include "text/rows.hpp"

using namespace myokern;

namespace {

/// `spelt` ends in a line end. A program that never calls setlocale has the decimal point.
void check_number(const std::string& spelt) {
  double ours = 0;
  const char* const end = text::parse_number(spelt.c_str(), '.', ours);
  if (!end) return;
  const double theirs = std::strtod(std::string(spelt.c_str(), end).c_str(), nullptr);
  CHECK(std::bit_cast<std::uint64_t>(ours) == std::bit_cast<std::uint64_t>(theirs));
}

/// The middle between a double and the next, cut after some digits: where rounding is hardest.
void check_near_tie(double x, int digits) {
  const double next = std::nextafter(x, HUGE_VAL);
  if (!std::isfinite(x) || !std::isfinite(next)) return;
  char spelt[1000];
  std::snprintf(spelt, sizeof spelt, "%.*Le\n", digits, (static_cast<long double>(x) + next) / 2);
  check_number(spelt);
}

}  // namespace

FUZZ(input) {
  const char delimiter = text::kDelimiters[input.choose(text::kDelimiters.size())];
  std::string columns(1 + input.choose(4), '.');
  for (char& column : columns) column = ".,0t"[input.choose(4)];
  const std::size_t least = input.choose(4), digits = input.choose(256);
  std::vector<double> out(input.choose(8) * columns.size());

  const ByteSpan bytes = input.rest();
  const std::string_view all(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  std::vector<std::string_view> words;
  const text::Progress done = text::read_rows(all, {delimiter, columns, least}, out, words);
  CHECK(done.bytes <= all.size() && done.rows * columns.size() <= out.size());
  std::size_t lines = 0;
  for (std::size_t i = 0; i < done.bytes; ++i) {
    lines += all[i] == '\n' || (all[i] == '\r' && (i + 1 == all.size() || all[i + 1] != '\n'));
  }
  CHECK(lines == done.rows + done.blanks);
  for (std::size_t i = 0; i < done.rows * columns.size(); ++i) {
    if (columns[i % columns.size()] != 't') continue;
    CHECK(std::bit_cast<std::uint64_t>(out[i]) == text::kEmpty || out[i] < double(words.size()));
  }

  check_number(std::string(all) + '\n');
  std::string numeral;
  for (const std::uint8_t byte : bytes) numeral += "0123456789000.e-"[byte % 16];
  check_number(numeral + '\n');
  for (const double x : input.doubles(true)) {
    check_near_tie(x, int(digits < 192 ? digits % 32 : 12 * (digits - 190)));
  }
}
