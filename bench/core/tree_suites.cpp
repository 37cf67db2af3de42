// The IST against itself: on more threads, with other instruction sets, and as it grows.
#include <algorithm>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "base/simd.h"
#include "batch/batch.h"
#include "parallel/profile.h"
#include "parallel/threads.h"
#include "set/algebra.h"
#include "set/inspect.h"
#include "sort/sort.h"
#include "structures.h"
#include "suites.h"
#include "tree/builder.h"
#include "tree/stored_form.h"

namespace ist::bench {
namespace {

Keys expected_members(SetOp op, const Keys& a, const Keys& b) {
  Keys keys;
  keys.reserve(a.size() + b.size());
  const auto out = std::back_inserter(keys);
  if (op == SetOp::kUnion) std::ranges::set_union(a, b, out);
  if (op == SetOp::kIntersect) std::ranges::set_intersection(a, b, out);
  if (op == SetOp::kExcept) std::ranges::set_difference(a, b, out);
  return keys;
}

Buffer<Byte> flatten(const Set& set) {
  const StoredForm form(set);
  Buffer<Byte> bytes(form.size());
  form.write(bytes.data());
  return bytes;
}

struct Operand {
  explicit Operand(const Keys& keys) : members(sorted(keys)), set(build_from_sorted(members)) {}
  Keys members;
  Set set;
};

struct Job {
  std::string task;
  Keys input;  // each run gets a copy to sort
  std::function<Set(Keys&)> compute;
  Keys expected;
  std::size_t set_bytes_read;
};

// Prints the share of the work that more threads could not speed up, and the bytes that it moves.
// It runs on two threads, since on one the sort does not cut its work into tasks.
void print_profile(const Job& job) {
  constexpr std::size_t kRepeats = 7;
  parallel::set_max_threads(2);
  std::vector<double> serial;
  std::vector<double> span;
  for (std::size_t i = 0; i < kRepeats; ++i) {
    Keys input = job.input;
    const parallel::Profile profile;
    job.compute(input);
    const parallel::Profile::Report report = profile.report();
    serial.push_back(100 * report.serial_share());
    span.push_back(100 * report.span_share());
  }
  print_row(job.task + ", profile", "%",
            {{"serial", median(serial), kRepeats}, {"span", median(span), kRepeats}});

  // A sort moves its keys at least twice, reading and writing, and then they are read again.
  const std::size_t traffic = 5 * sizeof(Key) * job.input.size() + job.set_bytes_read +
                              build_from_sorted(job.expected).approximate_bytes();
  print_row(job.task + ", traffic", "bytes", {{"ist", static_cast<double>(traffic)}});
}

void run_job(const Job& job, const Options& options) {
  std::vector<Contender> contenders;
  for (const int threads : {1, 2}) {
    const auto prepare = [&job, threads] {
      parallel::set_max_threads(threads);
      return job.input;
    };
    contenders.push_back({on_threads("ist", threads),
                          [&job, prepare] {
                            Keys input = prepare();
                            expect_right(members_of(job.compute(input)) == job.expected, job.task);
                          },
                          [&job, prepare] {
                            Keys input = prepare();
                            return milliseconds([&] { job.compute(input); });
                          }});
  }
  print_row(job.task, "ms", race(contenders, options));
  print_profile(job);
}

void run_on_each_target(const std::string& task, FunctionRef<bool()> is_right,
                        FunctionRef<void()> work, const Options& options) {
  std::vector<Contender> contenders;
  for (const simd::Target target : simd::available()) {
    contenders.push_back({simd::name(target),
                          [=] {
                            simd::use(target);
                            expect_right(is_right(), simd::name(target));
                          },
                          [=] {
                            simd::use(target);
                            return milliseconds(work);
                          }});
  }
  const std::vector<Cell> cells = race(contenders, options);
  simd::use(simd::best());  // the row names the CPU's best, not the last one that ran
  print_row(task, "ms", cells);
}

Keys ascending_keys(const std::string& gaps, std::size_t count) {
  if (gaps != "consecutive" && gaps != "strided" && gaps != "random") {
    throw std::invalid_argument("unknown gaps " + gaps);
  }
  const Key stride = gaps == "consecutive" ? 1 : 1000;
  Random random(1);
  Keys keys(count);
  Key last = 0;
  for (Key& key : keys) key = last += gaps == "random" ? 1 + random.below(2 * stride) : stride;
  return keys;
}

Set insert_singly(const Keys& keys) {
  Set set;
  for (const Key& key : keys) set = batched_insert(set, {&key, 1});
  return set;
}

}  // namespace

void run_threads(const Options& options) {
  Shape shape(options.shape, options.n);
  const Keys batch = shape.next_batch(options.n / 10);
  const Operand a(shape.a());
  const Operand c(shape.c());
  const auto insert = [&](Keys& keys) {
    return batched_insert(a.set, std::span(keys).first(parallel::sort_unique(keys)));
  };
  const auto unite = [&](Keys& /*none*/) { return combine(SetOp::kUnion, a.set, c.set); };
  const std::size_t a_bytes = a.set.approximate_bytes();

  run_job({"build", shape.a(), [](Keys& keys) { return build_from_keys(keys); }, a.members, 0},
          options);
  run_job(
      {"insert", batch, insert, expected_members(SetOp::kUnion, a.members, sorted(batch)), a_bytes},
      options);
  run_job({"union", Keys(), unite, expected_members(SetOp::kUnion, a.members, c.members),
           a_bytes + c.set.approximate_bytes()},
          options);
}

void run_simd(const Options& options) {
  Shape shape(options.shape, options.n);
  const Operand a(shape.a());
  const Operand b(shape.next_batch(options.n / 10));
  const Operand c(shape.c());
  const Set subset = build_from_sorted(expected_members(SetOp::kIntersect, a.members, b.members));
  parallel::set_max_threads(1);

  const auto run_operator = [&](const char* task, SetOp op, const Operand& other) {
    const Keys expected = expected_members(op, a.members, other.members);
    run_on_each_target(
        task, [&] { return members_of(combine(op, a.set, other.set)) == expected; },
        [&] { flatten(combine(op, a.set, other.set)); }, options);
  };
  run_operator("a | b", SetOp::kUnion, b);
  run_operator("a & b", SetOp::kIntersect, b);
  run_operator("a - b", SetOp::kExcept, b);
  run_operator("a | c", SetOp::kUnion, c);
  run_operator("a & c", SetOp::kIntersect, c);
  run_on_each_target(
      "a @> subset", [&] { return includes(a.set, subset); }, [&] { includes(a.set, subset); },
      options);
  run_on_each_target(
      "build from sorted keys",
      [&] { return members_of(build_from_sorted(a.members)) == a.members; },
      [&] { build_from_sorted(a.members); }, options);
}

void run_ascending(const Options& options) {
  const Keys few = ascending_keys(options.shape, 30'000);
  const Keys many = ascending_keys(options.shape, 300'000);
  Set grown;
  const auto contender = [&](const Keys& keys) -> Contender {
    return {std::to_string(keys.size()) + " keys",
            [&] {
              grown = insert_singly(keys);
              check(grown);
              expect_right(members_of(grown) == keys, "ist");
            },
            [&] { return milliseconds([&] { insert_singly(keys); }); }};
  };
  print_row("inserts", "ms", race({contender(few), contender(many)}, options));

  const Stats tree = stats(grown);
  print_row("height", "levels", {{"ist", static_cast<double>(tree.height)}});
  print_row("memory", "bytes",
            {{"tree", static_cast<double>(tree.memory_bytes)},
             {"flat", static_cast<double>(StoredForm(grown).size())}});
}

}  // namespace ist::bench
