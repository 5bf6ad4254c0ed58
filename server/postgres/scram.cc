#include "server/postgres/scram.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

namespace synopsis::core::postgres {
namespace {

constexpr int iterations = 4096;
constexpr size_t key_bytes = SHA256_DIGEST_LENGTH;

const unsigned char* in(std::string_view bytes) { return reinterpret_cast<const unsigned char*>(bytes.data()); }
unsigned char* out(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

void require(bool worked) {
  if (!worked) fail(ErrorCode::internal, "OpenSSL failed");
}

std::string sha256(std::string_view bytes) {
  std::string digest(key_bytes, '\0');
  require(SHA256(in(bytes), bytes.size(), out(digest)) != nullptr);
  return digest;
}

std::string hmac(std::string_view key, std::string_view text) {
  std::string digest(key_bytes, '\0');
  require(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), in(text), text.size(), out(digest), nullptr) !=
          nullptr);
  return digest;
}

std::string base64(std::string_view bytes) {
  std::string text(4 * (bytes.size() / 3 + 1) + 1, '\0');
  text.resize(EVP_EncodeBlock(out(text), in(bytes), static_cast<int>(bytes.size())));
  return text;
}

void require_form(bool sound) {
  if (!sound) fail(Topic::protocol, ErrorCode::bad_input, "the SCRAM message is malformed");
}

}  // namespace

std::string random_bytes(size_t count) {
  std::string bytes(count, '\0');
  require(RAND_bytes(out(bytes), static_cast<int>(count)) == 1);
  return bytes;
}

ScramKeys::ScramKeys(const ServerOptions& options) : salt_(random_bytes(16)) {
  for (const std::string& token : {options.token, options.read_token}) {
    std::string salted(key_bytes, '\0');
    require(PKCS5_PBKDF2_HMAC(token.data(), static_cast<int>(token.size()), in(salt_), static_cast<int>(salt_.size()),
                              iterations, EVP_sha256(), key_bytes, out(salted)) == 1);
    by_token_[token] = {sha256(hmac(salted, "Client Key")), hmac(salted, "Server Key")};
  }
}

// "n,,n=USER,r=NONCE". A client that could bind the channel, and sees that we cannot, starts with "y".
ScramExchange::ScramExchange(const ScramKeys& keys, std::string_view client_first) : keys_(keys) {
  require_form(client_first.starts_with("n,,n=") || client_first.starts_with("y,,n="));
  header_ = client_first.substr(0, 3);
  client_first_ = client_first.substr(3);
  const size_t comma = client_first_.find(',');
  require_form(comma != std::string::npos && client_first_.compare(comma, 3, ",r=") == 0);
  const std::string rest = client_first_.substr(comma + 3);
  nonce_ = rest.substr(0, rest.find(',')) + base64(random_bytes(18));
  server_first_ = fmt::format("r={},s={},i={}", nonce_, base64(keys.salt_), iterations);
}

// "c=HEADER,r=NONCE,p=PROOF"
std::optional<std::string> ScramExchange::server_final(std::string_view client_final, const std::string& token) const {
  constexpr size_t proof_characters = 44;
  const size_t proof_at = client_final.rfind(",p=");
  require_form(client_final.starts_with(fmt::format("c={},r={},", base64(header_), nonce_)) &&
               proof_at != std::string_view::npos && client_final.size() - proof_at - 3 == proof_characters);
  std::string client_key(key_bytes + 1, '\0');
  require_form(EVP_DecodeBlock(out(client_key), in(client_final.substr(proof_at + 3)), proof_characters) ==
               key_bytes + 1);
  client_key.pop_back();
  const ScramKeys::Keys& keys = keys_.by_token_.at(token);
  const std::string signed_text =
      fmt::format("{},{},{}", client_first_, server_first_, client_final.substr(0, proof_at));
  std::ranges::transform(client_key, hmac(keys.stored, signed_text), client_key.begin(), std::bit_xor<char>());
  if (CRYPTO_memcmp(sha256(client_key).data(), keys.stored.data(), key_bytes) != 0) return std::nullopt;
  return "v=" + base64(hmac(keys.server, signed_text));
}

}  // namespace synopsis::core::postgres
