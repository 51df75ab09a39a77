#pragma once

#include <pybind11/pybind11.h>

#include <mutex>

namespace gr::zrm::bindings {

/// An object with state that works without the GIL, and so needs a lock of its own.
template <class T>
class one_at_a_time
{
public:
    explicit one_at_a_time(std::unique_ptr<T> object) : d_object(std::move(object)) {}

    template <class Use>
    auto operator()(Use use)
    {
        const pybind11::gil_scoped_release unlocked;
        const std::lock_guard lock(d_mutex);
        return use(*d_object);
    }

private:
    std::mutex d_mutex;
    std::unique_ptr<T> d_object;
};

template <class T, class... Args>
std::unique_ptr<one_at_a_time<T>> make_one_at_a_time(Args&&... args)
{
    return std::make_unique<one_at_a_time<T>>(std::make_unique<T>(std::forward<Args>(args)...));
}

} // namespace gr::zrm::bindings
