#include <gnuradio/zrm/decoder.h>

#include <iostream>

int main()
{
    const gr::zrm::coset_code code("standard");
    std::vector<uint8_t> bits(code.bits(), 1), word(code.length()), decoded(code.bits());
    std::vector<gr_complex> carriers(code.length());
    code.encode(bits.data(), 1, word.data());
    code.modulate(word.data(), 1, carriers.data());
    carriers[3] = -carriers[3];

    gr::zrm::decoder(code).decode(carriers.data(), 1, decoded.data());
    if (decoded != bits)
        return 1;
    std::cout << code.text() << " carried " << code.bits() << " bits past a flipped carrier\n";
}
