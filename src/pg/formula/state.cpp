#include "pg/formula/state.h"

#include <cstring>
#include <memory>
#include <vector>

#include "parallel/cancel.h"
#include "pg/datum/aggregate_call.h"
#include "pg/datum/datum.h"
#include "pg/datum/stays_stored.h"
#include "pg/server/context.h"
#include "tree/stored_form.h"

namespace ist::pg {
namespace {

// A serialized state is a list of fields, each a u32 tag, a u32 size and that many bytes. The first
// is the formula. The tag of a later one is a name, and it holds a stored form or a pointer.
constexpr std::uint32_t kPointerTag = std::uint32_t{1} << 31;
constexpr std::size_t kFieldHeader = 2 * sizeof(std::uint32_t);

struct Field {
  std::uint32_t tag;
  Bytes bytes;
};

Field read_field(ByteReader& reader) {
  const Byte* header = reader.take(kFieldHeader);
  const auto size = load<std::uint32_t>(header, 1);
  return {load<std::uint32_t>(header, 0), {reader.take(size), size}};
}

// Returns where its bytes go.
Byte* start_field(Byte*& out, std::uint32_t tag, std::size_t size) {
  store(out, 0, tag);
  store(out, 1, static_cast<std::uint32_t>(size));
  out += kFieldHeader + size;
  return out - size;
}

// Groups mostly share one parsed formula, which then counts for the first of them.
std::size_t own_bytes_of(const SharedFormula& formula) {
  constexpr std::size_t kBytesPerName = 160;
  constexpr long kUsesByOneGroup = 2;  // the call's and this one's
  if (formula.use_count() > kUsesByOneGroup) return 0;
  return 3 * formula->text.size() + kBytesPerName * formula->names.size();
}

}  // namespace

FormulaRows::FormulaRows(const SharedFormula& formula)
    : formula_(formula), formula_bytes_(own_bytes_of(formula)), sets_(formula) {}

void FormulaRows::add(FunctionCallInfo fcinfo, std::string_view name, Datum set) {
  const std::optional<std::uint32_t> index = formula_->find(name);
  if (!index) return;
  if (!stays_stored(fcinfo, set)) {
    sets_.add(*index, set_from_datum(set), Readable::kInCall);
  } else if (in_window(fcinfo)) {
    // A window evaluates again after each row, and must not open all earlier rows anew.
    sets_.add(*index, set_from_datum(set, Access::kProbe), Readable::kToTheEnd);
  } else {
    StoredRow& row = stored_.emplace_back(StoredRow{*index, {}});
    std::memcpy(row.pointer, DatumGetPointer(set), sizeof(row.pointer));
  }
}

void FormulaRows::add(FormulaRows& other) {
  expect_same_formula(formula_->text, other.formula_->text);
  sets_.add(other.sets_);
  stored_.insert(stored_.end(), other.stored_.begin(), other.stored_.end());
}

// What is read goes into a copy, since a hash aggregate keeps the states of all its groups.
template <class Use>
auto FormulaRows::with_all_sets(const Use& use) {
  if (stored_.empty()) return use(sets_);
  FormulaAccumulator all(formula_);
  all.add(sets_);
  for (const StoredRow& row : stored_) {
    all.add(row.name, set_from_datum(PointerGetDatum(row.pointer), Access::kProbe),
            Readable::kToTheEnd);
  }
  return use(all);
}

Set FormulaRows::result() {
  return with_all_sets([](FormulaAccumulator& sets) { return sets.result(); });
}

std::uint64_t FormulaRows::cardinality() {
  return with_all_sets([](FormulaAccumulator& sets) { return sets.cardinality(); });
}

Datum FormulaRows::serialize(Peer peer) {
  const std::string& text = formula_->text;
  std::size_t size = kFieldHeader + text.size();
  std::vector<std::pair<std::uint32_t, std::unique_ptr<StoredForm>>> forms;
  const auto plan_forms = [&](FormulaAccumulator& sets) {
    sets.for_each_name([&](std::uint32_t name, const Set& set) {
      forms.emplace_back(name, std::make_unique<StoredForm>(set));
      size += kFieldHeader + forms.back().second->size();
    });
  };
  std::span<const StoredRow> pointers;
  if (peer == Peer::kSameQuery) {
    plan_forms(sets_);
    pointers = stored_;
  } else {
    with_all_sets(plan_forms);
  }
  size += pointers.size() * (kFieldHeader + sizeof(StoredRow::pointer));

  varlena* serialized = allocate_varlena(size);
  auto* out = reinterpret_cast<Byte*>(VARDATA(serialized));
  std::ranges::copy(text, start_field(out, 0, text.size()));
  for (const auto& [name, form] : forms) form->write(start_field(out, name, form->size()));
  for (const StoredRow& row : pointers)
    std::ranges::copy(row.pointer, start_field(out, kPointerTag | row.name, sizeof(row.pointer)));
  return PointerGetDatum(serialized);
}

std::string_view FormulaRows::formula_in(Bytes serialized) {
  ByteReader reader(serialized);
  const Bytes text = read_field(reader).bytes;
  return {reinterpret_cast<const char*>(text.data()), text.size()};
}

void FormulaRows::add_serialized(Bytes serialized, Peer peer) {
  ByteReader reader(serialized);
  read_field(reader);
  while (reader.left() != 0) {
    parallel::poll_cancel();
    const Field field = read_field(reader);
    const std::uint32_t name = field.tag & ~kPointerTag;
    expect_intact(name < formula_->names.size(), "a partial result has an unknown name");
    if (name == field.tag) {
      sets_.add(name, Set::borrow(field.bytes), Readable::kInCall);
    } else {
      expect_intact(peer == Peer::kSameQuery && field.bytes.size() == sizeof(StoredRow::pointer),
                    "a partial result points to a stored value");
      std::ranges::copy(field.bytes, stored_.emplace_back(StoredRow{name, {}}).pointer);
    }
  }
}

}  // namespace ist::pg
