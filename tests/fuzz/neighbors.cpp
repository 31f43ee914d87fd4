// Any points through both searches, which share no arithmetic but must give the same bits.
#include "neighbors/neighbors.hpp"

#include "fuzz.hpp"

using namespace myokern;
using neighbors::Index, neighbors::Method;

FUZZ(input) {
  const std::size_t dims = 1 + input.choose(9), k = 1 + input.choose(20);
  const std::size_t asked = 1 + input.choose(14);
  const std::vector<double> x = input.doubles(input.choose(2));
  if (x.size() / dims < asked + k || !neighbors::in_range(x)) return;
  const Rows queries = Rows::packed(x.data(), Dtype::f64, 1, asked, dims);
  const Rows points = Rows::packed(&x[asked * dims], Dtype::f64, 1, x.size() / dims - asked, dims);

  const Index tree(points, Method::tree);
  Index::Workspace work(tree, k);
  const auto compare = [&](std::size_t q, std::span<const neighbors::Neighbor> found) {
    const auto expected = tree.nearest(&x[q * dims], work);
    CHECK(std::memcmp(found.data(), expected.data(), found.size_bytes()) == 0);
  };
  Index(points, Method::brute).query(queries, k, 1, compare);
}
