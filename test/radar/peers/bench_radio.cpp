// A SoapySDR driver with three channels and no hardware. It insists on being set up as a USRP
// must be, sends each sample's number as I and its channel as Q, and overflows once.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cstdint>
#include <stdexcept>

class BenchRadio : public SoapySDR::Device {
  bool timed, stuck;
  double rate[3] = {}, carrier[3] = {}, gain[3] = {};
  bool automatic[3] = {true, true, true};
  std::string antenna[3];
  long long sent = 0;

public:
  BenchRadio(bool timed, bool stuck) : timed(timed), stuck(stuck) {}
  size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX ? 3 : 0; }
  void setSampleRate(int, size_t c, double value) override { rate[c] = value; }
  double getSampleRate(int, size_t c) const override { return rate[c]; }
  void setFrequency(int, size_t c, double hz, const SoapySDR::Kwargs &) override { carrier[c] = hz; }
  double getFrequency(int, size_t c) const override { return carrier[c] + 7; }
  bool hasGainMode(int, size_t) const override { return true; }
  void setGainMode(int, size_t c, bool value) override { automatic[c] = value; }
  void setGain(int, size_t c, double value) override { gain[c] = value; }
  void setAntenna(int, size_t c, const std::string &name) override { antenna[c] = name; }
  bool hasHardwareTime(const std::string &) const override { return timed; }
  long long getHardwareTime(const std::string &) const override { return 1000; }

  SoapySDR::Stream *setupStream(int, const std::string &format, const std::vector<size_t> &channels,
                                const SoapySDR::Kwargs &) override {
    for (size_t c : channels)
      if (!rate[c] || !carrier[c] || automatic[c] || gain[c] != 10 * (c + 1) || antenna[c] != "RX2")
        throw std::runtime_error("a channel is not set up");
    if (format != SOAPY_SDR_CS16 || channels.size() != 3) throw std::runtime_error("bad stream");
    return reinterpret_cast<SoapySDR::Stream *>(this);
  }

  int activateStream(SoapySDR::Stream *, int flags, long long timeNs, size_t) override {
    bool later = (flags & SOAPY_SDR_HAS_TIME) && timeNs > 1000;
    return later == timed ? 0 : SOAPY_SDR_STREAM_ERROR;
  }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &flags,
                 long long &timeNs, long) override {
    if (sent == 10000) {
      sent += 2500;
      return SOAPY_SDR_OVERFLOW;
    }
    if (sent >= 30000) return SOAPY_SDR_TIMEOUT;
    int count = std::min<size_t>(wanted, 500);
    for (int c = 0; c < 3; c++)
      for (int n = 0; n < count; n++) {
        static_cast<int16_t *>(buffers[c])[2 * n] = sent + n;
        static_cast<int16_t *>(buffers[c])[2 * n + 1] = c;
      }
    flags = timed ? SOAPY_SDR_HAS_TIME : 0;
    timeNs = 1700000000000000000LL + (stuck ? 0 : sent * 1000);
    sent += count;
    return count;
  }
};

static SoapySDR::KwargsList find(const SoapySDR::Kwargs &arguments) { return {arguments}; }
static SoapySDR::Device *make(const SoapySDR::Kwargs &arguments) {
  return new BenchRadio(arguments.count("timed"), arguments.count("stuck"));
}
static SoapySDR::Registry registry("bench", &find, &make, SOAPY_SDR_ABI_VERSION);
