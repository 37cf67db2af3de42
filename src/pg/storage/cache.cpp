// Each argument of each call keeps the last value that it read. That serves a constant, a parameter
// and the outer side of a join, while a scan of many values holds only one at a time. If a value
// comes back after it was dropped, as on the inner side of a join, it is then kept for as long as
// there is room.
//
// The cache is not in fn_extra, the usual place, since that can outlive the query and the
// transaction. Entries are dropped when either ends.
#include "pg/storage/cache.h"

#include <array>
#include <cstring>
#include <vector>

#include "base/assert.h"
#include "base/memory.h"
#include "pg/server/context.h"
#include "pg/storage/toast.h"

extern "C" {
#include <access/detoast.h>
#include <common/hashfn.h>
#include <utils/snapmgr.h>
}

namespace ist::pg {
namespace {

constexpr std::size_t kEntries = 32;
// Bounds on the bytes of all entries. The first leaves room for the largest value. Past the second,
// a value that comes back is not kept beyond its argument's next value.
constexpr std::size_t kMaxBytes = kMaxStoredBytes + (std::size_t{64} << 20);
constexpr std::size_t kMaxBytesToKeepMore = std::size_t{128} << 20;

// What tells a value from all others. One that is compressed in line needs its bytes too.
struct Identity {
  Oid value = InvalidOid;
  Oid relation = InvalidOid;
  std::size_t bytes = 0;
  SnapshotKey snapshot;
  friend bool operator==(const Identity&, const Identity&) = default;
};

struct Entry {
  Identity identity;
  ist::Buffer<Byte> compressed;
  StoredBytes bytes;
  CallArgument argument;  // the argument whose next value replaces this one, if any
  MemoryContext owner = nullptr;
  std::uint64_t last_use = 0;
};

// The last values that were read, by their ids or hashes. A mistake here only changes what is kept.
class RecentReads {
 public:
  // Tells whether the value is among them already.
  bool add(std::uint32_t mark, MemoryContext owner) {
    const bool again = std::ranges::count(marks_, mark) != 0;
    if (!again) {
      last_ = (last_ + 1) % kEntries;
      marks_[last_] = mark;
      owners_[last_] = owner;
    }
    return again;
  }

  void forget(MemoryContext owner) {
    for (std::size_t i = 0; i < kEntries; ++i) {
      if (owners_[i] == owner) marks_[i] = InvalidOid;
    }
  }

 private:
  std::array<std::uint32_t, kEntries> marks_{};
  std::array<MemoryContext, kEntries> owners_{};
  std::size_t last_ = 0;
};

std::vector<Entry> entries;
RecentReads recent_reads;
std::size_t held_bytes = 0;
std::uint64_t uses = 0;
std::uint64_t times_forgotten = 0;
std::vector<MemoryContext> watched_contexts;

// The last entry takes its place.
void forget(Entry& entry) {
  IST_ASSERT(held_bytes >= entry.identity.bytes);
  held_bytes -= entry.identity.bytes;
  if (&entry != &entries.back()) entry = std::move(entries.back());
  entries.pop_back();
}

template <class Predicate>
void forget_if(const Predicate& predicate) {
  for (std::size_t i = entries.size(); i-- > 0;) {
    if (predicate(entries[i])) forget(entries[i]);
  }
}

// Lives in a memory context, and drops that context's entries when it is reset or deleted.
class Watch {
 public:
  explicit Watch(MemoryContext context) : context_(context) { watched_contexts.push_back(context); }
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() {
    std::erase(watched_contexts, context_);
    recent_reads.forget(context_);
    forget_if([&](const Entry& entry) { return entry.owner == context_; });
  }

 private:
  MemoryContext context_;
};

void watch(MemoryContext context) {
  if (std::ranges::find(watched_contexts, context) == watched_contexts.end()) {
    make_in_context<Watch>(context, context);
  }
}

SnapshotKey snapshot_key() {
  const SnapshotData* snapshot = GetActiveSnapshot();
  return {snapshot->xmin, snapshot->xmax, snapshot->xcnt, snapshot->subxcnt};
}

Identity identify(const varlena* value) {
  if (!VARATT_IS_EXTERNAL(value)) {
    return {.bytes = VARDATA_COMPRESSED_GET_EXTSIZE(value), .snapshot = {}};
  }
  const varatt_external pointer = toast_pointer_of(value);
  return {pointer.va_valueid, pointer.va_toastrelid, static_cast<std::size_t>(pointer.va_rawsize),
          snapshot_key()};
}

Entry* find(const Identity& identity, const varlena* value) {
  for (Entry& entry : entries) {
    if (entry.identity != identity) continue;
    if (VARATT_IS_EXTERNAL(value) ||
        (entry.compressed.size() == VARSIZE(value) &&
         std::memcmp(entry.compressed.data(), value, VARSIZE(value)) == 0)) {
      return &entry;
    }
  }
  return nullptr;
}

// Runs before the read, so that the read can reuse the memory that is freed here.
void make_room(std::size_t bytes, CallArgument argument) {
  forget_if([&](const Entry& entry) { return entry.argument == argument; });
  while (entries.size() == kEntries || (!entries.empty() && held_bytes + bytes > kMaxBytes))
    forget(*std::ranges::min_element(entries, {}, &Entry::last_use));
}

StoredBytes read_and_keep(const varlena* value, const Identity& identity, Access access,
                          CallArgument argument) {
  MemoryContext owner = argument.function->fn_mcxt;
  watch(owner);
  make_room(identity.bytes, argument);
  const std::uint32_t mark =
      VARATT_IS_EXTERNAL(value)
          ? identity.value
          : hash_bytes(reinterpret_cast<const unsigned char*>(value), VARSIZE(value));
  const bool keep =
      recent_reads.add(mark, owner) && held_bytes + identity.bytes <= kMaxBytesToKeepMore;

  // The read may remove entries, through an invalidation, but never adds one.
  StoredBytes bytes = read_stored(value, access);
  Entry entry{identity, {}, bytes, keep ? CallArgument{} : argument, owner, ++uses};
  if (!VARATT_IS_EXTERNAL(value)) {
    entry.compressed = ist::Buffer<Byte>(VARSIZE(value));
    std::memcpy(entry.compressed.data(), value, VARSIZE(value));
  }
  entries.push_back(std::move(entry));
  held_bytes += identity.bytes;
  IST_ASSERT(entries.size() <= kEntries);
  return bytes;
}

}  // namespace

StoredBytes read_cached(const varlena* value, Access access, CallArgument argument) {
  if (argument.function == nullptr || !ActiveSnapshotSet()) return read_stored(value, access);
  const Identity identity = identify(value);
  Entry* entry = find(identity, value);
  if (entry == nullptr) return read_and_keep(value, identity, access, argument);

  entry->last_use = ++uses;
  StoredBytes& bytes = entry->bytes;
  if (bytes.is_sliced()) {
    if (bytes.slices->has_whole()) {
      bytes = StoredBytes::of(bytes.slices->whole());
    } else if (access == Access::kWhole) {
      const Ref<SliceSource> slices = bytes.slices;  // a copy, since the read may remove the entry
      return StoredBytes::of(slices->whole());
    }
  }
  return bytes;
}

StoredEpoch stored_epoch() { return {snapshot_key(), times_forgotten}; }

void forget_stored(Oid relation) {
  ++times_forgotten;
  forget_if([&](const Entry& entry) {
    return relation == InvalidOid || entry.identity.relation == relation;
  });
}

}  // namespace ist::pg
