#include "text/rows.hpp"

#include <algorithm>
#include <limits>

#include "base/error.hpp"
#include "text/number.hpp"

namespace myokern::text {
namespace {

constexpr double kEmptyCell = std::bit_cast<double>(kEmpty);

bool ends_line(char c) noexcept { return c == '\n' || c == '\r'; }

/// Reads lines of a text that ends in a line end, so that no loop needs another bound.
class RowReader {
 public:
  RowReader(const Format& format, std::vector<std::string_view>& words)
      : format_(format),
        spaced_(format.delimiter == ' '),
        pad_(format.delimiter == '\t' ? ' ' : '\t'),
        words_(words),
        previous_(format.columns.size(), SIZE_MAX) {}

  /// Fills a row from the line at `at`. Returns its line end, or null if it is not plain.
  const char* read(const char* at, double* row) {
    if (is_comment(at)) return nullptr;
    const std::size_t width = format_.columns.size();
    std::size_t cells = 0;
    bool numbers = false;
    for (bool more = true; more; ++cells) {
      at = skip_padding(at);
      const bool quoted = *at == '"';
      if (quoted) at = skip_padding(at + 1);
      if (ends_cell(*at, quoted)) {
        if (cells < width) row[cells] = kEmptyCell;
      } else if (cells >= width) {
        return nullptr;
      } else if (format_.columns[cells] == 't') {
        at = read_word(at, quoted, cells, row[cells]);
      } else {
        at = read_number(at, quoted, format_.columns[cells], row[cells]);
        if (!at) return nullptr;
        numbers = true;
      }
      if (*at == format_.delimiter && !quoted && !spaced_) {  // by far the commonest case
        ++at;
        continue;
      }
      if (quoted) {
        at = skip_padding(at);
        if (*at++ != '"') return nullptr;
      }
      const char* const end = at;
      at = skip_padding(at);
      more = !ends_line(*at);
      if (more && (spaced_ ? at == end : *at++ != format_.delimiter)) return nullptr;
    }
    if (!numbers || cells < format_.least_cells) return nullptr;
    std::fill(row + std::min(cells, width), row + width, kEmptyCell);
    return at;
  }

 private:
  const char* skip_padding(const char* at) const noexcept {
    while (*at == ' ' || *at == pad_) ++at;
    return at;
  }

  bool is_comment(const char* at) const noexcept {
    while (*at == ' ' || *at == '"') ++at;
    return *at == '#' || *at == '%' || *at == '/' || *at == '`';
  }

  bool ends_cell(char c, bool quoted) const noexcept {
    if (quoted) return c == '"' || ends_line(c);
    return c == format_.delimiter || ends_line(c) || (spaced_ && c == '\t');
  }

  const char* read_number(const char* at, bool quoted, char mark, double& value) const {
    // A digit never stands where a mark could, so '0' allows none.
    if (const char* end =
            parse_number(at, mark == format_.delimiter && !quoted ? '0' : mark, value)) {
      return end;
    }
    for (const char letter : {'n', 'a', 'n'}) {
      if ((*at++ | 0x20) != letter) return nullptr;
    }
    value = std::numeric_limits<double>::quiet_NaN();
    return at;
  }

  const char* read_word(const char* first, bool quoted, std::size_t column, double& value) {
    const char* at = first;
    while (!ends_cell(*at, quoted) && *at != '"') ++at;
    const char* end = at;
    while (end > first && (end[-1] == ' ' || end[-1] == pad_)) --end;
    const std::string_view word(first, std::size_t(end - first));
    std::size_t& place = previous_[column];
    if (place == SIZE_MAX || words_[place] != word) {
      place = words_.size();
      words_.push_back(word);
    }
    value = double(place);
    return end;
  }

  const Format format_;
  const bool spaced_;
  const char pad_;  // what pads a cell, besides a space
  std::vector<std::string_view>& words_;
  std::vector<std::size_t> previous_;  // for each column, the place of its last word
};

}  // namespace

Progress read_rows(std::string_view text, const Format& format, std::span<double> out,
                   std::vector<std::string_view>& words) {
  if (kDelimiters.find(format.delimiter) == std::string_view::npos) {
    fail("the delimiter must be a comma, semicolon, tab, bar, colon or space");
  }
  if (format.columns.empty() ||
      format.columns.find_first_not_of(".,0t") != std::string_view::npos) {
    fail("columns must have one of '.', ',', '0' and 't' for each column");
  }
  text = text.substr(0, text.find_last_of("\r\n") + 1);

  RowReader reader(format, words);
  const std::size_t width = format.columns.size(), room = out.size() / width;
  Progress done;
  while (done.rows < room && done.bytes < text.size()) {
    const std::size_t known = words.size();
    const char* const line = text.data() + done.bytes;
    const bool blank = width > 1 && ends_line(*line);
    const char* const end = blank ? line : reader.read(line, &out[done.rows * width]);
    if (!end) {
      words.resize(known);
      break;
    }
    done.bytes = std::size_t(end - text.data()) + 1;
    done.bytes += *end == '\r' && done.bytes < text.size() && end[1] == '\n';
    ++(blank ? done.blanks : done.rows);
  }
  return done;
}

}  // namespace myokern::text
