// The form of the aggregate node that gives a row for each member of a set.
#include "pg/executor/aggregate/members.h"

#include "pg/datum/datum.h"
#include "pg/executor/aggregate/node_parts.h"
#include "pg/server/context.h"
#include "pg/server/guard.h"

namespace ist::pg::aggregate {
namespace {

class MembersNode {
 public:
  void begin();
  TupleTableSlot* next();
  void rescan();
  void end() { spill_->close_all(); }
  void explain(List* ancestors, ExplainState* output);

 private:
  enum class Step : std::uint8_t { kRead, kGiveKeys, kGiveNull, kDone };

  List* facts(MembersFacts which) const { return facts_of(node_, which); }

  void start();
  bool add_batch(Input& input, int operand);
  void read_child(int child);
  bool is_settled_by_first_operand() const;
  void read_children();
  TupleTableSlot* give(NullableDatum value);
  TupleTableSlot* next_states();
  TupleTableSlot* next_step();

  CustomScanState node_;
  Stage stage_;
  std::span<Input*> inputs_;  // null for a child that gives states
  SpillFiles* spill_;
  Members* members_;

  Step step_;
  bool has_started_;
  std::span<const Key> keys_;  // to be given next
  std::uint64_t batches_;
};

void MembersNode::begin() {
  stage_ = static_cast<Stage>(linitial_int(facts(kMembersStage)));
  inputs_ = allocate_span<Input*>(list_length(node_.custom_ps));
  for (std::size_t i = 0; i < inputs_.size(); ++i) {
    if (static_cast<Stage>(list_nth_int(facts(kChildStages), i)) == Stage::kFinal) continue;
    inputs_[i] = make_input(node_, i);
    inputs_[i]->add_column(0);
  }
  MemoryContext query = node_.ss.ps.state->es_query_cxt;
  spill_ = new (palloc_object(SpillFiles)) SpillFiles(query);
  const std::size_t limit = std::min(get_hash_memory_limit(), kMostBytesOfSpillableSets);
  members_ = guard([&] {
    return make_in_context<Members>(query, llast_int(facts(kChildOperands)) + 1, facts(kFormula),
                                    *spill_, limit);
  });
}

void MembersNode::start() {
  spill_->close_all();
  guard([&] { members_->clear(); });
  has_started_ = true;
}

// Returns false at the end of the input.
bool MembersNode::add_batch(Input& input, int operand) {
  const RowBatch& batch = input.next();
  if (batch.rows == 0) return false;
  ++batches_;
  guard([&] { members_->add(operand, batch.columns.front(), batch.rows); });
  return true;
}

void MembersNode::read_child(int child) {
  const int operand = list_nth_int(facts(kChildOperands), child);
  const auto spill_if_full = [&] {
    guard([&] {
      if (members_->is_full()) members_->spill();
    });
  };
  if (inputs_[child] != nullptr) {
    while (add_batch(*inputs_[child], operand)) spill_if_full();
    return;
  }
  for_each_record(item<PlanState>(node_.custom_ps, child), [&](Bytes record) {
    if (record.empty()) return members_->add_null(operand);
    guard([&] { members_->add(operand, Set::borrow(record)); });
    spill_if_full();
  });
}

// Whether the result is empty, since the first operand is, and nothing is added to that.
bool MembersNode::is_settled_by_first_operand() const {
  return members_->is_empty(0) && !list_member_int(facts(kFormula), operator_code(SetOp::kUnion));
}

void MembersNode::read_children() {
  start();
  for (std::size_t i = 0; i < inputs_.size(); ++i) {
    if (list_nth_int(facts(kChildOperands), i) > 0 && is_settled_by_first_operand()) break;
    read_child(i);
  }
}

// Null if the row fails HAVING.
inline TupleTableSlot* MembersNode::give(NullableDatum value) {
  TupleTableSlot* row = ExecClearTuple(node_.ss.ss_ScanTupleSlot);
  // A partial node has the column of states after that of its child.
  const int column = stage_ == Stage::kPartial ? 1 : 0;
  row->tts_isnull[0] = true;
  row->tts_values[column] = value.value;
  row->tts_isnull[column] = value.isnull;
  node_.ss.ps.ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(row);
  return finish_row(node_);
}

// A partial node gives stored sets, and then a NULL if it has met one.
TupleTableSlot* MembersNode::next_states() {
  if (!has_started_) start();
  do {
    if (!add_batch(*inputs_.front(), 0)) step_ = Step::kGiveNull;
  } while (step_ == Step::kRead && !guard([&] { return members_->is_full(); }));
  MemoryContext row = node_.ss.ps.ps_ExprContext->ecxt_per_tuple_memory;
  return give({guard([&] { return to_flat_datum(members_->take(), row); }), false});
}

// Returns a row if this step gives one.
TupleTableSlot* MembersNode::next_step() {
  CHECK_FOR_INTERRUPTS();
  if (step_ == Step::kGiveNull) {
    step_ = Step::kDone;
    return guard([&] { return members_->has_null(); }) ? give({0, true}) : nullptr;
  }
  if (stage_ == Stage::kPartial) return next_states();
  if (step_ == Step::kRead) {
    if (!has_started_) read_children();
    guard([&] { members_->rewind(); });
  }
  keys_ = guard([&] { return members_->next(); });
  step_ = keys_.empty() ? Step::kGiveNull : Step::kGiveKeys;
  return nullptr;
}

TupleTableSlot* MembersNode::next() {
  TupleTableSlot* row = nullptr;
  while (row == nullptr && step_ != Step::kDone) {
    MemoryContext memory = node_.ss.ps.ps_ExprContext->ecxt_per_tuple_memory;
    if (!memory->isReset) MemoryContextReset(memory);
    if (keys_.empty()) [[unlikely]] {
      row = next_step();
      continue;
    }
    const Key key = keys_.front();
    keys_ = keys_.subspan(1);
    row = give({Int64GetDatum(key), false});
  }
  return row;
}

void MembersNode::rescan() {
  step_ = Step::kRead;
  keys_ = {};
  if (!pass_on_changed_parameters(node_) && has_started_ && stage_ != Stage::kPartial) return;
  has_started_ = false;
  for (Input* input : inputs_) {
    if (input != nullptr) input->restart();
  }
  rescan_children(node_);
}

// The children are numbered from 1, in the order in which EXPLAIN shows them.
char* describe(const List* formula, const List* child_operands) {
  const auto joined = [](const char* left, SetOp op, const char* right) {
    const char* word = op == SetOp::kUnion    ? "UNION"
                       : op == SetOp::kExcept ? "EXCEPT"
                                              : "INTERSECT";
    return psprintf("(%s %s %s)", left, word, right);
  };
  List* stack = NIL;
  int child = 0;
  for (int i = 0; i < list_length(formula); ++i) {
    const int code = list_nth_int(formula, i);
    if (code < 0) {
      const auto* right = static_cast<char*>(llast(stack));
      stack = list_delete_last(stack);
      llast(stack) = joined(static_cast<char*>(llast(stack)), operator_of(code), right);
      continue;
    }
    char* text = psprintf("%d", ++child);
    while (child < list_length(child_operands) && list_nth_int(child_operands, child) == code) {
      text = joined(text, SetOp::kUnion, psprintf("%d", ++child));
    }
    stack = lappend(stack, text);
  }
  return static_cast<char*>(llast(stack));
}

void MembersNode::explain(List* /*ancestors*/, ExplainState* output) {
  explain_stage(stage_, output);
  if (inputs_.size() > 1) {
    ExplainPropertyText("Formula", describe(facts(kFormula), facts(kChildOperands)), output);
  }
  if (!output->analyze) return;
  std::uint64_t rows_from_pages = 0;
  for (const Input* input : inputs_)
    rows_from_pages += input != nullptr ? input->rows_from_pages() : 0;
  explain_usage({batches_, rows_from_pages, members_->peak_bytes(), spill_->bytes_written()},
                output);
}

}  // namespace

const CustomScanMethods kMembersMethods = {kMembersName, make_node<MembersNode, kMembersName>};

}  // namespace ist::pg::aggregate
