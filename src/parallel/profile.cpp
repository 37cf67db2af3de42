#include "parallel/profile.h"

#include <algorithm>

namespace ist::parallel {
namespace {

Profile* active_profile = nullptr;

double seconds(Duration duration) { return static_cast<double>(duration) / kSecond; }

}  // namespace

Profile::Profile() { active_profile = this; }

Profile::~Profile() { active_profile = nullptr; }

Profile* Profile::active() { return active_profile; }

void Profile::add_region(Duration elapsed, Duration all_tasks, Duration longest_task) {
  in_regions_ += elapsed;
  in_tasks_ += all_tasks;
  longest_task_ = std::max(longest_task_, longest_task);
  critical_ += longest_task;
  ++regions_;
}

Profile::Report Profile::report() const {
  const Duration total = now() - start_;
  return {.total_seconds = seconds(total),
          .serial_seconds = seconds(total - in_regions_),
          .task_seconds = seconds(in_tasks_),
          .longest_task_seconds = seconds(longest_task_),
          .critical_seconds = seconds(critical_),
          .regions = regions_};
}

}  // namespace ist::parallel
