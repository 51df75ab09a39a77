#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/warnings.h"
#include "dsp/amplifier_model.h"

#include <gnuradio/zrm/amplifier.h>

#include <atomic>

namespace gr::zrm {

namespace {

class amplifier_impl final : public amplifier
{
public:
    amplifier_impl(const amplifier_model& model, double backoff_db)
        : sync_block("amplifier", port_of<gr_complex>(), port_of<gr_complex>()),
          d_model(model),
          d_backoff_db(amplifier_model::checked_backoff(backoff_db))
    {
        const pmt::pmt_t port = pmt::mp("backoff");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { take_backoff(message); });
    }

    double backoff_db() const override { return d_backoff_db; }
    void set_backoff_db(double backoff_db) override
    {
        d_log.try_to_set("the back-off",
                         [&] { d_backoff_db = amplifier_model::checked_backoff(backoff_db); });
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_model.apply(d_backoff_db, static_cast<const gr_complex*>(in[0]), count,
                      static_cast<gr_complex*>(out[0]));
        return count;
    }

private:
    void take_backoff(const pmt::pmt_t& message)
    {
        const pmt::pmt_t value = setting_in(message);
        if (pmt::is_uint64(value))
            set_backoff_db(static_cast<double>(pmt::to_uint64(value)));
        else if (pmt::is_real(value) || pmt::is_integer(value))
            set_backoff_db(pmt::to_double(value));
        else
            d_log.warn("ignored a message", "the back-off is a number, or a pair that ends in one");
    }

    rate_limited_log d_log{*this};
    amplifier_model d_model;
    std::atomic<double> d_backoff_db;
};

} // namespace

amplifier::sptr
amplifier::make(const std::string& model, double backoff_db, double input_power, double smoothness)
{
    return gnuradio::make_block_sptr<amplifier_impl>(
        amplifier_model(model, input_power, smoothness), backoff_db);
}

amplifier::sptr amplifier::make_measured(const amplifier_points& points,
                                         std::optional<double> backoff_db,
                                         double input_power)
{
    const amplifier_model model(transfer_curve(points),
                                backoff_db ? std::optional(input_power) : std::nullopt);
    return gnuradio::make_block_sptr<amplifier_impl>(model, backoff_db.value_or(0));
}

} // namespace gr::zrm
