#include "tree/stored_form.h"

#include "pg/executor/aggregate/states/spill.h"
#include "pg/server/guard.h"

extern "C" {
#include <miscadmin.h>
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/memutils.h>
}

namespace ist::pg::aggregate {
namespace {

[[noreturn]] void raise_unreadable() {
  ereport(ERROR, errcode_for_file_access(), errmsg("could not read from temporary file"));
}

}  // namespace

void RecordWriter::shrink() {
  clear();
  if (buffer_.maxlen <= BLCKSZ) return;
  buffer_.data = static_cast<char*>(repalloc(buffer_.data, BLCKSZ));
  buffer_.maxlen = BLCKSZ;
}

Datum RecordWriter::to_bytea() const {
  return PointerGetDatum(cstring_to_text_with_len(buffer_.data, buffer_.len));
}

void RecordWriter::put_datum(NullableDatum datum, ColumnType type) {
  put(datum.isnull);
  if (datum.isnull) return;
  if (type.by_value) return put(datum.value);
  auto* place =
      reinterpret_cast<char*>(extend(datumEstimateSpace(datum.value, false, false, type.length)));
  datumSerialize(datum.value, false, false, type.length, &place);
}

void RecordWriter::put_set(const Set& set) {
  const StoredForm form(set);
  form.write(call([&] {
    put<std::uint32_t>(form.size());
    return extend(form.size());
  }));
}

NullableDatum RecordReader::take_datum(ColumnType type) {
  if (take<bool>()) return {0, true};
  if (type.by_value) return {take<Datum>(), false};
  auto* place = reinterpret_cast<char*>(const_cast<Byte*>(next_));
  NullableDatum datum = {};
  datum.value = datumRestore(&place, &datum.isnull);
  next_ = reinterpret_cast<const Byte*>(place);
  return datum;
}

BufFile* SpillFiles::create() {
  MemoryContext outer = MemoryContextSwitchTo(query_);
  BufFile* file = BufFileCreateTemp(false);
  open_ = lappend(open_, file);
  MemoryContextSwitchTo(outer);
  return file;
}

void SpillFiles::write(BufFile* file, Bytes record) {
  CHECK_FOR_INTERRUPTS();
  auto size = static_cast<std::uint32_t>(record.size());
  BufFileWrite(file, &size, sizeof(size));
  BufFileWrite(file, const_cast<Byte*>(record.data()), size);
  bytes_written_ += sizeof(size) + size;
}

void SpillFiles::rewind(BufFile* file) {
  if (BufFileSeek(file, 0, 0, SEEK_SET) != 0) raise_unreadable();
}

Bytes SpillFiles::read(BufFile* file) {
  CHECK_FOR_INTERRUPTS();
  std::uint32_t size = 0;
  const std::size_t header = BufFileRead(file, &size, sizeof(size));
  if (header == 0) return {};
  if (header != sizeof(size)) raise_unreadable();
  if (size > buffer_.size()) {
    if (!buffer_.empty()) pfree(std::exchange(buffer_, {}).data());
    buffer_ = {static_cast<Byte*>(MemoryContextAlloc(query_, size)), size};
  }
  if (BufFileRead(file, buffer_.data(), size) != size) raise_unreadable();
  return buffer_.first(size);
}

void SpillFiles::close(BufFile* file) {
  open_ = list_delete_ptr(open_, file);
  BufFileClose(file);
  if (buffer_.size() > BLCKSZ) pfree(std::exchange(buffer_, {}).data());
}

void SpillFiles::close_all() {
  while (open_ != NIL) close(static_cast<BufFile*>(llast(open_)));
}

}  // namespace ist::pg::aggregate
