// The form of the aggregate node that gives a row for each group.
#include "pg/executor/aggregate/forms.h"
#include "pg/executor/aggregate/groups.h"
#include "pg/executor/aggregate/node_parts.h"
#include "pg/executor/aggregate/states/set_files.h"

extern "C" {
#include <utils/lsyscache.h>
#include <utils/memutils.h>
#include <utils/ruleutils.h>
}

namespace ist::pg::aggregate {
namespace {

class GroupsNode {
 public:
  void begin();
  TupleTableSlot* next();
  void rescan();
  void end();
  void explain(List* ancestors, ExplainState* output);

 private:
  List* facts(GroupsFacts which) const { return facts_of(node_, which); }
  int number(GroupsNumbers which) const { return list_nth_int(facts(kGroupsNumbers), which); }
  Node* scan_column(int position) const {
    return as_node(item<TargetEntry>(plan_of(node_).custom_scan_tlist, position)->expr);
  }
  const Aggref& aggregate(int call) const {
    return *castNode(Aggref, scan_column(number(kRowColumns) + call));
  }
  PlanState* child() const { return item<PlanState>(node_.custom_ps, 0); }

  void begin_input();
  void make_groups();
  void read_input();
  bool load_groups();
  void fill_row(GroupNumber group);
  bool arguments_have_changed() const;

  CustomScanState node_;
  Stage stage_;
  std::span<Call> calls_;
  Input* input_;  // null in a final node
  SpillFiles* spill_;
  Groups* groups_;  // null until the node first runs

  bool has_started_;
  bool has_read_all_;
  GroupNumber next_group_;
  std::uint64_t batches_;
};

void GroupsNode::begin() {
  stage_ = static_cast<Stage>(number(kGroupsStage));
  calls_ = allocate_span<Call>(list_length(facts(kFormNumbers)));
  for (std::size_t i = 0; i < calls_.size(); ++i) check_may_execute(aggregate(i));
  for (int i = 0; i < list_length(facts(kKeyOperators)); ++i) {
    check_may_execute(get_opcode(list_nth_oid(facts(kKeyOperators), i)));
  }
  if (stage_ != Stage::kFinal) begin_input();
}

void GroupsNode::begin_input() {
  const List* kept = facts(kKeptColumns);
  const List* expressions = plan_of(node_).custom_exprs;
  input_ = make_input(node_, 0);
  for (int i = 0; i < list_length(kept); ++i) input_->add_column(list_nth_int(kept, i));
  for (std::size_t i = 0; i < calls_.size(); ++i) {
    const List* call = item<List>(expressions, i);
    calls_[i].first_argument =
        input_->add_arguments(item<List>(call, kArguments), item<List>(call, kFilter));
  }
}

// This waits for the first row, since the node may be one that seldom runs.
void GroupsNode::make_groups() {
  MemoryContext query = node_.ss.ps.state->es_query_cxt;
  MemoryContext outer = MemoryContextSwitchTo(query);
  spill_ = new (palloc_object(SpillFiles)) SpillFiles(query);
  std::size_t limit = get_hash_memory_limit();
  const auto form_of = [&](int call) -> const Form& {
    return form(list_nth_int(facts(kFormNumbers), call));
  };
  for (std::size_t i = 0; i < calls_.size(); ++i) {
    if (form_of(i).family == Family::kDistinctCount)
      limit = std::min(limit, kMostBytesOfSpillableSets);
  }
  // A context doubles its blocks, which would take a small limit at one step.
  const std::size_t largest_block = std::clamp<std::size_t>(
      std::bit_floor(limit / 16), ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);
  const Surroundings surroundings = {
      query,
      AllocSetContextCreate(query, "ist groups", 0, ALLOCSET_DEFAULT_INITSIZE, largest_block),
      AllocSetContextCreate(query, "ist scratch", ALLOCSET_DEFAULT_SIZES), spill_, limit};
  for (std::size_t i = 0; i < calls_.size(); ++i) {
    calls_[i].states = form_of(i).make_states(aggregate(i), surroundings);
  }
  const std::span<Column> kept = allocate_span<Column>(list_length(facts(kKeptColumns)));
  for (std::size_t i = 0; i < kept.size(); ++i) {
    get_typlenbyval(exprType(scan_column(list_nth_int(facts(kKeptColumns), i))),
                    &kept[i].type.length, &kept[i].type.by_value);
  }
  auto* table = new (palloc_object(GroupTable))
      GroupTable(kept, facts(kKeyOperators), facts(kKeyCollations), surroundings);
  groups_ = new (palloc_object(Groups)) Groups(table, input_ != nullptr ? input_->columns() : kept,
                                               calls_, number(kIsGrouped) != 0, surroundings);
  MemoryContextSwitchTo(outer);
}

// A partial node stops when its memory is full.
void GroupsNode::read_input() {
  if (stage_ == Stage::kFinal) {
    for_each_record(child(), [&](Bytes record) {
      groups_->merge(record);
      groups_->spill_if_full();
    });
  } else {
    for (const RowBatch* batch = &input_->next(); batch->rows != 0; batch = &input_->next()) {
      ++batches_;
      groups_->add(*batch);
      if (stage_ == Stage::kWhole) {
        groups_->spill_if_full();
      } else if (groups_->is_full()) {
        return;
      }
    }
  }
  has_read_all_ = true;
}

// Returns false after the last groups, which then stay for a rescan.
bool GroupsNode::load_groups() {
  if (has_read_all_) {
    if (!groups_->load_more()) return false;
  } else {
    if (groups_ == nullptr) make_groups();
    std::exchange(has_started_, true) ? groups_->clear() : groups_->restart();
    read_input();
    if (has_read_all_) groups_->finish();
  }
  next_group_ = 0;
  return true;
}

void GroupsNode::fill_row(GroupNumber group) {
  TupleTableSlot* row = start_row(node_);
  const auto put = [&](int position, NullableDatum datum) {
    row->tts_values[position] = datum.value;
    row->tts_isnull[position] = datum.isnull;
  };
  MemoryContext outer = MemoryContextSwitchTo(node_.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
  const int first_call = number(kRowColumns);
  const auto calls = static_cast<int>(calls_.size());
  if (stage_ == Stage::kPartial) {
    put(first_call + calls, {groups_->record(group).to_bytea(), false});
  } else {
    const List* kept = facts(kKeptColumns);
    for (int i = 0; i < list_length(kept); ++i) {
      put(list_nth_int(kept, i), groups_->kept_value(group, i));
    }
    for (int i = 0; i < calls; ++i) put(first_call + i, groups_->result(group, i));
  }
  MemoryContextSwitchTo(outer);
}

TupleTableSlot* GroupsNode::next() {
  while (true) {
    CHECK_FOR_INTERRUPTS();
    if (has_started_ && next_group_ < groups_->size()) {
      fill_row(next_group_++);
      if (TupleTableSlot* row = finish_row(node_)) return row;
    } else if (!load_groups()) {
      return nullptr;
    }
  }
}

bool GroupsNode::arguments_have_changed() const {
  const Bitmapset* changed = node_.ss.ps.chgParam;
  return changed != nullptr && any_node(as_node(plan_of(node_).custom_exprs), [&](Node* node) {
           return IsA(node, SubPlan) ||
                  (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC &&
                   bms_is_member(castNode(Param, node)->paramid, changed));
         });
}

// As in PostgreSQL's own node, only groups of a GROUP BY are given again without being computed.
void GroupsNode::rescan() {
  const bool has_changed = pass_on_changed_parameters(node_) || arguments_have_changed();
  next_group_ = 0;
  if (has_read_all_ && !has_changed && number(kIsGrouped) != 0 && stage_ != Stage::kPartial &&
      !groups_->has_spilled()) {
    return;
  }
  has_started_ = has_read_all_ = false;
  if (input_ != nullptr) input_->restart();
  rescan_children(node_);
}

void GroupsNode::end() {
  if (spill_ != nullptr) spill_->close_all();
}

void GroupsNode::explain(List* ancestors, ExplainState* output) {
  explain_stage(stage_, output);
  List* context = set_deparse_context_plan(output->deparse_cxt, node_.ss.ps.plan, ancestors);
  List* keys = NIL;
  for (int i = 0; i < list_length(facts(kKeyOperators)); ++i) {
    Node* key = scan_column(list_nth_int(facts(kKeptColumns), i));
    keys = lappend(keys, deparse_expression(key, context, true, true));
  }
  if (keys != NIL) ExplainPropertyList("Group Key", keys, output);
  if (!output->analyze || groups_ == nullptr) return;
  explain_usage({batches_, input_ != nullptr ? input_->rows_from_pages() : 0, groups_->peak_bytes(),
                 spill_->bytes_written()},
                output);
}

}  // namespace

const CustomScanMethods kGroupsMethods = {kGroupsName, make_node<GroupsNode, kGroupsName>};

}  // namespace ist::pg::aggregate
