#include "tree/subtree.h"

#include <new>

#include "base/memory.h"

namespace ist {

Ref<Image> Image::allocate(std::size_t size) {
  return Ref<Image>::adopt(new (memory::allocate(sizeof(Image) + size)) Image(size));
}

void Image::destroy() const {
  const std::size_t bytes = footprint();
  this->~Image();
  memory::release(const_cast<Image*>(this), bytes);
}

}  // namespace ist
