#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "text/rows.hpp"

namespace myokern::bindings {
namespace {

/// Where reading stopped, the rows and empty lines read, and the words that cells of text refer to.
py::tuple read_rows(const py::bytes& data, std::size_t start, char delimiter,
                    const std::string& columns, std::size_t least_cells, Doubles out) {
  const std::string_view all = data;
  if (start > all.size()) fail("start lies beyond the text");
  if (out.ndim() != 2 || std::size_t(out.shape(1)) != columns.size()) {
    fail("out must be [rows, ", columns.size(), "]");
  }
  const std::span cells(out.mutable_data(), std::size_t(out.size()));
  std::vector<std::string_view> words;
  text::Progress done;
  {
    const NoGil no_gil(all.size() - start);
    done = text::read_rows(all.substr(start), {delimiter, columns, least_cells}, cells, words);
  }
  py::list spelt;
  for (const std::string_view word : words) spelt.append(py::bytes(word.data(), word.size()));
  return py::make_tuple(start + done.bytes, done.rows, done.blanks, spelt);
}

}  // namespace

MK_REGISTER(text, m) {
  m.attr("EMPTY") = text::kEmpty;
  m.attr("DELIMITERS") = text::kDelimiters;
  m.def("read_rows", read_rows, py::arg("data"), py::arg("start"), py::arg("delimiter"),
        py::arg("columns"), py::arg("least_cells"), py::arg("out").noconvert());
}

}  // namespace myokern::bindings
