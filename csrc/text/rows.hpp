// The plain rows of a delimited table. Whatever needs judgement is left to the caller: reading
// stops at the first line that is not plain.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace myokern::text {

/// The bits of an empty cell: a NaN that no text gives.
inline constexpr std::uint64_t kEmpty = 0x7FF8'0000'0000'0001;

inline constexpr std::string_view kDelimiters = ",;\t|: ";

struct Format {
  /// One of `kDelimiters`. A space stands for any run of spaces and tabs.
  char delimiter;
  /// A character for each column: '.' or ',' for numbers with that decimal mark, '0' for numbers
  /// with none, and 't' for text.
  std::string_view columns;
  /// A row has at least this many cells. Those that it lacks after them are empty.
  std::size_t least_cells;
};

struct Progress {
  std::size_t bytes = 0, rows = 0, blanks = 0;
};

/// Reads lines into the rows of `out`, until it is full or a line is not plain. A plain line
/// - ends in LF, CR or CR LF, and does not start like a comment, with `#`, `%`, `/` or a backtick;
/// - has a number in at least one cell, and only empty cells beyond the last column;
/// - has nothing, a number or `NaN` in each cell of numbers, and no quote in a cell of text.
/// Spaces and one pair of quotes may stand around any cell. A cell of text gives its place in
/// `words`, to which it is added unless it repeats the column's previous one.
/// Empty lines are counted and passed over, except in a single column, where one may be a cell.
Progress read_rows(std::string_view text, const Format& format, std::span<double> out,
                   std::vector<std::string_view>& words);

}  // namespace myokern::text
