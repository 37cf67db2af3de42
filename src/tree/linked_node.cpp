#include "tree/linked_node.h"

#include <memory>
#include <new>

#include "base/assert.h"
#include "base/memory.h"

namespace ist {
namespace {

// Checks for damage before the constructor runs, since that must not throw after it has taken some
// of its references.
void check_children(const Node& flat) {
  for (std::size_t i = 0; i < flat.fanout(); ++i) flat.child(i);
}

}  // namespace

Counters counters_of(const Node& node) {
  return node.is_linked() ? LinkedNode::of(node.self()).counters()
                          : Counters{0, node.summary().entries};
}

bool is_marked(const Node& node, std::size_t i) {
  return node.is_linked() && LinkedNode::of(node.self()).marked(i);
}

std::uint64_t entries_lost(std::span<const ChildChange> changes) {
  std::uint64_t lost = 0;
  for (const ChildChange& change : changes) {
    lost += change.before.entries - std::min(change.before.entries, change.after.entries);
  }
  return lost;
}

std::size_t LinkedNode::bytes_for(std::size_t fanout) {
  return sizeof(LinkedNode) + fanout * (sizeof(Subtree) + 1) + NodeLayout{fanout}.bytes_through();
}

LinkedNode::LinkedNode(const Node& node, std::span<const ChildChange> changes)
    : fanout_(node.fanout()), counters_(counters_of(node)) {
  Subtree* children = child_array();
  std::memcpy(header_bytes(), node.header(), node.layout().bytes_through());
  const Shared* flat_owner = node.self().owner;
  if (node.is_linked()) {
    const LinkedNode& source = of(node.self());
    flat_owner = source.flat_owner();
    std::uninitialized_copy_n(source.child_array(), fanout_, children);
    std::memcpy(marks(), source.marks(), fanout_);
  } else {
    for (std::size_t i = 0; i < fanout_; ++i) std::construct_at(children + i, node.child(i));
    std::memset(marks(), 0, fanout_);
  }
  for (const ChildChange& change : changes) children[change.index] = change.subtree.root();

  bool needs_flat_owner = false;
  for (const Subtree& child : this->children()) {
    if (child.empty()) continue;
    if (child.owner == flat_owner) {
      needs_flat_owner = true;
    } else {
      child.owner->retain();
    }
  }
  if (needs_flat_owner) flat_owner_ = Ref<const Shared>::share(flat_owner);
}

void LinkedNode::destroy() const {
  for (const Subtree& child : children()) {
    if (!child.empty() && child.owner != flat_owner()) child.owner->release();
  }
  const std::size_t bytes = footprint();
  this->~LinkedNode();
  memory::release(const_cast<LinkedNode*>(this), bytes);
}

// Updates the children's sizes and the marks, and returns the node's new summary.
Summary LinkedNode::recount(const Node& node, std::span<const ChildChange> changes) {
  Summary summary = node.summary();
  Byte* members_through = header_bytes() + node.layout().members_through();
  std::uint64_t gained = 0;  // modulo 2^64
  auto change = changes.begin();
  for (std::size_t i = change->index; i < fanout_; ++i) {
    if (change != changes.end() && change->index == i) {
      const Summary& after = change->after;
      gained += after.members - change->before.members;
      summary.entries += after.entries - change->before.entries;
      summary.leaves += after.leaves - change->before.leaves;
      summary.height = std::max<std::uint8_t>(summary.height, after.height + 1);
      marks()[i] = i > 0 && (after.members == 0 || after.bounds.first != node.rep(i));
      ++change;
    }
    store(members_through, i, node.members_before(i + 1) + gained);
  }
  summary.members += gained;

  const std::span<const Subtree> all = children();
  std::size_t first = 0;
  std::size_t end = fanout_;
  while (first < end && all[first].empty()) ++first;
  while (first < end && all[end - 1].empty()) --end;
  if (first == end) return {};
  if (changes.front().index <= first) summary.bounds.first = open(all[first]).bounds().first;
  if (changes.back().index >= end - 1) summary.bounds.last = open(all[end - 1]).bounds().last;
  // A count of 0 here is 2^64, wrapped around: the set of all keys.
  if (summary.members > kMaxMembers || summary.members == 0) throw_too_many_members();
  expect_intact(
      summary.bounds.first <= summary.bounds.last && summary.leaves <= kMaxStoredBytes / 16,
      "a node's counts or bounds do not match its children");
  return summary;
}

Set LinkedNode::copy(const Node& node, std::span<const ChildChange> changes,
                     std::uint64_t operations) {
  IST_ASSERT(node.self().owner != nullptr && node.self().source() == nullptr);
  IST_ASSERT(ascends_strictly(changes, &ChildChange::index));
  if (changes.empty()) return Set(node.self());
  if (!node.is_linked()) check_children(node);
  std::uint64_t size = node.self().size;
  for (const ChildChange& change : changes) {
    size += std::uint64_t{change.subtree.root().size} - node.child(change.index).size;
  }
  if (size > kMaxStoredBytes) throw_too_large();

  const auto copy = Ref<LinkedNode>::adopt(new (memory::allocate(bytes_for(node.fanout())))
                                               LinkedNode(node, changes));
  const Summary summary = copy->recount(node, changes);
  if (summary.members == 0) return {};
  put_summary(summary, copy->header_bytes());
  copy->counters_.changes += operations;

  return Set({copy.get(), 0, static_cast<std::uint32_t>(size), Subtree::State::kLinked});
}

}  // namespace ist
