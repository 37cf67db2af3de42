// Decoding a whole leaf. All of it is checked on the way, so what comes out can be trusted.
#pragma once

#include "leaf/bit_packing.h"
#include "leaf/codec/stream.h"
#include "leaf/leaf.h"

namespace ist {

// The samples of a packed leaf: (member - first) >> shift for every kSampleStride-th member.
struct SampleShape {
  std::size_t count;
  unsigned width;

  SampleShape(const StreamShape& gaps, std::uint64_t span)
      : count(gaps.exceptions == 0 ? gaps.count / kSampleStride : 0),
        width(width_of(span >> gaps.shift)) {}
  std::size_t bytes() const { return packed_bytes(count, width); }
};

// The body of a packed leaf.
struct PackedBody {
  Stream gaps;
  SampleShape sample_shape;
  Bytes samples;

  PackedBody(const Leaf& leaf, ByteReader& reader)
      : gaps(parse_stream(reader, leaf.entries - 1U, leaf.span())),
        sample_shape(gaps, leaf.span()),
        samples(reader.rest()) {
    reader.take(sample_shape.bytes());
  }
};

// Each writes leaf.entries offsets from `base`, which T must hold. With a base of 0 and a T of 64
// bits, they are the keys themselves.
template <class T>
void decode_keys(const Leaf& leaf, Key base, T* keys);
template <class T>
void decode_runs(const Leaf& leaf, Key base, T* firsts, T* lasts);

// Returns the words, the first of which starts at word_start(leaf.first).
const Byte* checked_words(const Leaf& leaf);
// Checks a bitmap leaf, except for its count: an operator counts its result's members anew.
void check_bitmap_bounds(const Leaf& leaf);

// Checks a packed leaf's samples against the offsets that decode_keys() gave. That function checks
// everything else.
template <class T>
void check_samples(const Leaf& leaf, const T* offsets);

// Checks every invariant of a leaf.
void check_leaf(const Leaf& leaf);

// Parses the leaf at the front of the bytes, and works out where it ends. Accepts only the
// encodings of format 1, so no array leaf.
Leaf parse_leading_leaf(Bytes bytes);

}  // namespace ist
