#include "pg/storage/toast.h"

#include <cstring>
#include <unordered_map>
#include <vector>

#include "base/assert.h"
#include "base/memory.h"
#include "merge/reading.h"
#include "pg/server/guard.h"
#include "pg/storage/chunk_reader.h"

extern "C" {
#include <access/detoast.h>
}

namespace ist::pg {
namespace {

Ref<SharedBytes> read_whole(ChunkReader& reader) {
  Ref<SharedBytes> bytes = SharedBytes::allocate(reader.size());
  reader.read(0, reader.chunks(), bytes->data());
  return bytes;
}

Ref<SharedBytes> decompress(const varlena* value) {
  varlena* plain = call([&] { return detoast_attr(const_cast<varlena*>(value)); });
  const Bytes payload = payload_of(plain);
  Ref<SharedBytes> bytes = SharedBytes::allocate(payload.size());
  std::memcpy(bytes->data(), payload.data(), payload.size());
  pfree(plain);
  return bytes;
}

// An uncompressed value in a TOAST relation. For a slice it reads whole chunks, and keeps them.
// Once the slices have cost as much as reading the whole value would, it does that instead.
class ToastSlices final : public SliceSource {
 public:
  explicit ToastSlices(const ChunkReader& reader) : reader_(reader) {}

  const Byte* slice(std::size_t offset, std::size_t size) const override;
  Bytes prefix(std::size_t size) const override;
  Ref<SharedBytes> whole() const override;
  bool has_whole() const override { return chunks_in_whole_ == reader_.chunks(); }
  Excerpt excerpt(std::size_t offset, std::size_t size) const override;
  Ref<SliceSource> reopened() const override {
    return Ref<SliceSource>::adopt(new ToastSlices(reader_));
  }
  std::size_t footprint() const override;

 private:
  // Chunks that were read together, from some chunk to before the chunk `end`.
  struct ChunkRange {
    const Byte* bytes = nullptr;
    std::uint32_t end = 0;
  };

  const Byte* read_chunks(std::uint32_t first, std::uint32_t end) const;

  mutable ChunkReader reader_;
  mutable std::vector<ist::Buffer<Byte>> slices_;
  mutable std::unordered_map<std::uint32_t, ChunkRange> range_from_;  // the longest, by first chunk
  mutable SliceCosts costs_;
  mutable Ref<SharedBytes> whole_;
  mutable std::uint32_t chunks_in_whole_ = 0;
};

const Byte* ToastSlices::slice(std::size_t offset, std::size_t size) const {
  expect_intact(offset <= reader_.size() && size <= reader_.size() - offset,
                "a part lies outside the value");
  if (!has_whole() && offset < reader_.size()) {
    const std::uint32_t first = offset / kChunkBytes;
    const std::uint32_t end = (offset + std::max<std::size_t>(size, 1) - 1) / kChunkBytes + 1;
    if (fills_from_front(reader_.size()) && first <= chunks_in_whole_)
      return prefix(offset + size).data() + offset;
    const auto known = range_from_.find(first);
    const bool in_memory = known != range_from_.end() && known->second.end >= end;
    if (costs_.allow(reader_.size(), (end - first) * kChunkBytes, in_memory)) {
      return (in_memory ? known->second.bytes : read_chunks(first, end)) + offset % kChunkBytes;
    }
  }
  return whole()->bytes().data() + offset;
}

const Byte* ToastSlices::read_chunks(std::uint32_t first, std::uint32_t end) const {
  IST_ASSERT(first < end && !has_whole());
  ist::Buffer<Byte> slice(reader_.offset_of(end) - reader_.offset_of(first));
  reader_.read(first, end, slice.data());
  const Byte* bytes = slices_.emplace_back(std::move(slice)).data();
  for (std::uint32_t chunk = first; chunk < end; ++chunk) {
    ChunkRange& longest = range_from_[chunk];
    if (longest.end < end) longest = {bytes + (chunk - first) * kChunkBytes, end};
  }
  return bytes;
}

Bytes ToastSlices::prefix(std::size_t size) const {
  if (whole_.get() == nullptr) whole_ = SharedBytes::allocate(reader_.size());
  const std::uint32_t end = (std::min(size, reader_.size()) + kChunkBytes - 1) / kChunkBytes;
  if (end > chunks_in_whole_) {
    reader_.read(chunks_in_whole_, end, whole_->data() + reader_.offset_of(chunks_in_whole_));
    chunks_in_whole_ = end;
  }
  return whole_->bytes().first(reader_.offset_of(chunks_in_whole_));
}

Ref<SharedBytes> ToastSlices::whole() const {
  prefix(reader_.size());
  return whole_;
}

Excerpt ToastSlices::excerpt(std::size_t offset, std::size_t size) const {
  expect_intact(offset < reader_.size() && size > 0 && size <= reader_.size() - offset,
                "a part lies outside the value");
  const std::uint32_t first = offset / kChunkBytes;
  const std::uint32_t end = (offset + size - 1) / kChunkBytes + 1;
  Ref<SharedBytes> chunks =
      SharedBytes::allocate(reader_.offset_of(end) - reader_.offset_of(first));
  reader_.read(first, end, chunks->data());
  const Byte* bytes = chunks->data() + offset % kChunkBytes;
  return {std::move(chunks), bytes};
}

std::size_t ToastSlices::footprint() const {
  std::size_t bytes = sizeof(*this) + (whole_.get() != nullptr ? whole_->footprint() : 0);
  for (const auto& slice : slices_) bytes += slice.size();
  return bytes;
}

}  // namespace

bool is_sliceable(const varlena* value) {
  if (!VARATT_IS_EXTERNAL_ONDISK(value)) return false;
  // VARATT_EXTERNAL_IS_COMPRESSED compares signed with unsigned, which clang refuses.
  const varatt_external pointer = toast_pointer_of(value);
  return std::int64_t{VARATT_EXTERNAL_GET_EXTSIZE(pointer)} + VARHDRSZ >= pointer.va_rawsize;
}

StoredBytes read_stored(const varlena* value, Access access) {
  if (!is_sliceable(value)) return StoredBytes::of(decompress(value));
  ChunkReader reader(toast_pointer_of(value));
  if (!opens_unread(access, reader.size(), kChunkBytes)) {
    return StoredBytes::of(read_whole(reader));
  }
  auto slices = Ref<SliceSource>::adopt(new ToastSlices(reader));
  const Byte first_byte = *slices->slice(0, 1);
  return {
      .whole = {}, .slices = std::move(slices), .size = reader.size(), .first_byte = first_byte};
}

}  // namespace ist::pg
