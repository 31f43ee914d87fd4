// The spatial orientation trees of SPIHT, for any shape. docs/transforms.md gives the rules.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "spiht/spiht.hpp"

namespace myokern::spiht {

/// Whether step `i` of a loop over the nodes should look for an interrupt.
constexpr bool due(std::size_t i) noexcept { return (i + 1) % (1 << 20) == 0; }

/// Nodes are numbered breadth first, so the children of a node are neighbours, and so are its
/// grandchildren.
struct Tree {
  explicit Tree(const Layout& layout);

  std::size_t size() const noexcept { return position.size(); }

  Layout layout;
  std::uint32_t roots = 0;              ///< The nodes of the coarsest band come first.
  std::uint32_t inner = 0;              ///< The nodes of the finest level start here.
  std::vector<std::uint32_t> position;  ///< Of each node, in the row-major array.
  std::vector<std::uint32_t>
      first;  ///< The children of node i < inner are first[i] up to first[i + 1].
};

/// Each thread keeps its last tree, unless that is huge: callers code one shape many times over.
std::shared_ptr<const Tree> tree_for(const Layout& layout);

}  // namespace myokern::spiht
