#include <gnuradio/zrm/decoder.h>

#include <iostream>

int main()
{
    const gr::zrm::coset_code code("standard");
    std::vector<uint8_t> bits(code.bits(), 1), word(code.length()), decoded(code.bits());
    std::vector<gr_complex> subcarriers(code.length());
    code.encode(bits.data(), 1, word.data());
    code.modulate(word.data(), 1, subcarriers.data());
    subcarriers[3] = -subcarriers[3];

    gr::zrm::decoder(code).decode(subcarriers.data(), 1, decoded.data());
    if (decoded != bits)
        return 1;
    std::cout << code.text() << " carried " << code.bits() << " bits past a flipped subcarrier\n";
}
