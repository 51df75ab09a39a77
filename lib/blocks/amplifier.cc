#include "blocks/ports.h"
#include "dsp/amplifier_model.h"

#include <gnuradio/zrm/amplifier.h>

#include <atomic>

namespace gr::zrm {

namespace {

class amplifier_impl final : public amplifier
{
public:
    amplifier_impl(const amplifier_model& model, double backoff_db)
        : sync_block("amplifier", port_of<gr_complex>(), port_of<gr_complex>()), d_model(model)
    {
        set_backoff_db(backoff_db);
        const pmt::pmt_t port = pmt::mp("backoff");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { take_backoff(message); });
    }

    double backoff_db() const override { return d_backoff_db; }
    void set_backoff_db(double backoff_db) override
    {
        d_backoff_db = amplifier_model::checked_backoff(backoff_db);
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
        try {
            set_backoff_db(pmt::to_double(pmt::is_pair(message) ? pmt::cdr(message) : message));
        } catch (const std::exception& error) {
            d_logger->warn("the back-off stays at {} dB: {}", backoff_db(), error.what());
        }
    }

    const amplifier_model d_model;
    std::atomic<double> d_backoff_db;
};

} // namespace

amplifier::sptr
amplifier::make(const std::string& model, double backoff_db, double input_power, double smoothness)
{
    return gnuradio::make_block_sptr<amplifier_impl>(
        amplifier_model(model, input_power, smoothness), backoff_db);
}

} // namespace gr::zrm
