// What leaves memory: records, and the temporary files that hold them. Any call may raise an error.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "tree/set.h"

#include "pg/executor/aggregate/input/batch.h"

extern "C" {
#include <lib/stringinfo.h>
#include <nodes/pg_list.h>
#include <storage/buffile.h>
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {

// A record is only read by the plan that wrote it, so it is trusted.
class RecordWriter {
 public:
  // Its buffer lies in the current memory context.
  RecordWriter() { initStringInfo(&buffer_); }

  void clear() { buffer_.len = 0; }
  // Also gives back the room of a large record.
  void shrink();
  Bytes bytes() const {
    return {reinterpret_cast<const Byte*>(buffer_.data), static_cast<std::size_t>(buffer_.len)};
  }
  // The record in a new bytea.
  Datum to_bytea() const;

  // Returns room for the caller to fill.
  Byte* extend(std::size_t size) {
    if (size >= static_cast<std::size_t>(buffer_.maxlen - buffer_.len)) [[unlikely]] {
      enlargeStringInfo(&buffer_, static_cast<int>(std::min(size, MaxAllocSize)));
    }
    buffer_.len += static_cast<int>(size);
    return reinterpret_cast<Byte*>(buffer_.data) + buffer_.len - size;
  }
  template <class T>
  void put(T value) {
    store(extend(sizeof(T)), 0, value);
  }
  template <class T>
  void put_list(std::span<const T> items) {
    put<std::uint32_t>(items.size_bytes());
    std::copy_n(reinterpret_cast<const Byte*>(items.data()), items.size_bytes(),
                extend(items.size_bytes()));
  }
  void put_datum(NullableDatum datum, ColumnType type);
  // Unlike the others, it runs under a guard, and throws.
  void put_set(const Set& set);

 private:
  StringInfoData buffer_;
};

class RecordReader {
 public:
  explicit RecordReader(Bytes record) : next_(record.data()) {}

  template <class T>
  T take() {
    return load<T>(std::exchange(next_, next_ + sizeof(T)));
  }
  // What put_list() or put_set() wrote.
  Bytes take_bytes() {
    const std::size_t size = take<std::uint32_t>();
    return {std::exchange(next_, next_ + size), size};
  }
  // A copy in the current memory context.
  NullableDatum take_datum(ColumnType type);

 private:
  const Byte* next_;
};

// The temporary files of one node. After an error, PostgreSQL closes them.
class SpillFiles {
 public:
  explicit SpillFiles(MemoryContext query) : query_(query) {}

  BufFile* create();
  void write(BufFile* file, Bytes record);
  static void rewind(BufFile* file);
  // The next record, which is good until the next read() or close(). It is empty at the end of the
  // file.
  Bytes read(BufFile* file);
  void close(BufFile* file);
  void close_all();

  std::uint64_t bytes_written() const { return bytes_written_; }

 private:
  MemoryContext query_;
  List* open_ = NIL;
  std::span<Byte> buffer_;
  std::uint64_t bytes_written_ = 0;
};

}  // namespace ist::pg::aggregate
