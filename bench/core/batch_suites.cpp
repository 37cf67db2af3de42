// Batches on the IST and on its rivals.
#include <algorithm>
#include <cstdlib>
#include <iterator>
#include <memory>
#include <utility>

#include "parallel/threads.h"
#include "sort/sort.h"
#include "structures.h"
#include "suites.h"

namespace ist::bench {
namespace {

using Names = std::initializer_list<const char*>;

const char* name_of(Operation operation) {
  if (operation == Operation::kContains) return "contains";
  return operation == Operation::kInsert ? "insert" : "delete";
}

// glibc puts off merging small freed blocks until the next large request. Make that request now,
// or the next contender would pay for the million nodes that std::set has just freed.
void settle_malloc() {
  void* volatile block = std::malloc(std::size_t{64} << 10);
  std::free(block);
}

// Each structure is built once, and each run is undone afterwards. Every run takes a new batch: a
// repeated one would find the nodes that it visits already in the CPU's cache.
class Experiment {
 public:
  Experiment(const Options& options, Names names, int max_threads)
      : options_(options),
        max_threads_(max_threads),
        shape_(options.shape, options.n),
        members_(sorted(shape_.a())) {
    for (const char* name : names) {
      if (std::ranges::count(options.contenders, name) == 0) continue;
      structures_.emplace_back(name, make_structure(name, shape_, members_));
    }
  }

  // Prints a row for each size. All sizes take turns in one race, so they can be compared.
  void measure(Operation operation, const std::vector<std::size_t>& sizes) {
    std::vector<Contender> contenders;
    for (const std::size_t size : sizes) add_contenders(operation, size, contenders);
    const std::vector<Cell> cells = race(contenders, options_);
    const auto cells_in_row = std::ssize(cells) / std::ssize(sizes);
    auto row = cells.begin();
    for (const std::size_t size : sizes) {
      print_row(std::string(name_of(operation)) + " " + std::to_string(size) + " in " +
                    std::to_string(options_.n),
                "ms", {row, row + cells_in_row});
      row += cells_in_row;
    }
  }

 private:
  struct Trial {
    std::string name;
    Structure* structure;
    int threads;
    Operation operation;
    std::size_t size;
  };

  void add_contenders(Operation operation, std::size_t size, std::vector<Contender>& contenders) {
    for (const auto& entry : structures_) {
      Structure& structure = *entry.second;
      if (operation != Operation::kContains && !structure.can_change()) continue;
      for (int threads = 1; threads <= (structure.is_parallel() ? max_threads_ : 1); ++threads) {
        const std::string name =
            structure.is_parallel() ? on_threads(entry.first, threads) : entry.first;
        const Trial trial{name, &structure, threads, operation, size};
        contenders.push_back({trial.name, [this, trial] { run(trial, true); },
                              [this, trial] { return run(trial, false); }});
      }
    }
  }

  bool is_member(Key key) const { return std::ranges::binary_search(members_, key); }

  // The time includes the sort, and freeing what a persistent structure has copied.
  double run(const Trial& trial, bool checked) {
    Structure& structure = *trial.structure;
    parallel::set_max_threads(trial.threads);
    Keys batch = shape_.next_batch(trial.size);
    const Buffer<bool> found(batch.size());
    std::ranges::fill(found, false);
    bool restored = false;
    const double time = milliseconds([&] {
      if (structure.sorts_batches()) batch.resize(parallel::sort_unique(batch));
      structure.apply(trial.operation, batch, found.data());
      if (checked) check(trial, batch, found.data());
      restored = structure.drop_new_version();
    });
    if (!restored && trial.operation != Operation::kContains) undo(trial, sorted(batch));
    settle_malloc();
    return time;
  }

  void undo(const Trial& trial, Keys batch) const {
    const bool inserted = trial.operation == Operation::kInsert;
    std::erase_if(batch, [&](Key key) { return is_member(key) == inserted; });
    trial.structure->apply(inserted ? Operation::kDelete : Operation::kInsert, batch, nullptr);
  }

  void check(const Trial& trial, const Keys& batch, bool* found) const {
    if (trial.operation == Operation::kContains) {
      for (std::size_t i = 0; i < batch.size(); ++i) {
        expect_right(found[i] == is_member(batch[i]), trial.name);
      }
      return;
    }
    const bool inserted = trial.operation == Operation::kInsert;
    const Keys keys = sorted(batch);
    trial.structure->apply(Operation::kContains, keys, found);
    expect_right(std::count(found, found + keys.size(), !inserted) == 0, trial.name);

    // Comparing all members is slow, so only the largest batch does it. That batch is checked last,
    // and so also shows any damage that the smaller ones did.
    if (trial.size * 10 < options_.n) return;
    Keys expected;
    expected.reserve(members_.size() + keys.size());
    if (inserted) {
      std::ranges::set_union(members_, keys, std::back_inserter(expected));
    } else {
      std::ranges::set_difference(members_, keys, std::back_inserter(expected));
    }
    expect_right(trial.structure->members() == expected, trial.name);
  }

  const Options& options_;
  int max_threads_;
  Shape shape_;
  Keys members_;
  std::vector<std::pair<std::string, std::unique_ptr<Structure>>> structures_;
};

// Least, 10 times that, and so on up to greatest.
std::vector<std::size_t> tenfold_sizes(std::size_t least, std::size_t greatest) {
  std::vector<std::size_t> sizes;
  for (std::size_t size = least; size <= greatest; size *= 10) sizes.push_back(size);
  return sizes;
}

void run_curve(const Options& options, std::size_t least_size, std::size_t greatest_size) {
  Experiment experiment(options, {"ist", "bisection", "btree", "treap"}, 1);
  for (const Operation operation : {Operation::kContains, Operation::kInsert}) {
    experiment.measure(operation, tenfold_sizes(least_size, greatest_size));
  }
}

void run_experiment(const Options& options, Names names, const std::vector<std::size_t>& sizes) {
  Experiment experiment(options, names, 2);
  for (const Operation operation : {Operation::kInsert, Operation::kDelete, Operation::kContains}) {
    experiment.measure(operation, sizes);
  }
}

}  // namespace

void run_batches(const Options& options) {
  run_experiment(options, {"ist", "treap", "btree", "std::set"}, tenfold_sizes(10, options.n / 10));
}

void run_batch_sizes(const Options& options) {
  std::vector<std::size_t> sizes = tenfold_sizes(10, options.n / 10);
  std::ranges::copy(tenfold_sizes(30, options.n / 10), std::back_inserter(sizes));
  std::ranges::sort(sizes);
  run_experiment(options, {"ist", "btree"}, sizes);
}

void run_curve_over_m(const Options& options) { run_curve(options, 1, options.n / 10); }

void run_curve_point(const Options& options) { run_curve(options, 100, 100); }

}  // namespace ist::bench
