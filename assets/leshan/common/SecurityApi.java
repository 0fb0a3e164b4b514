package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.util.HexFormat;
import java.util.List;

/** /api/security/clients: the credentials that each endpoint must present. */
final class SecurityApi implements Web.Route {
    /** A pre-shared key, or X.509 when identity and key are null. */
    record Entry(String endpoint, String identity, byte[] key) {
        boolean isPsk() {
            return identity != null;
        }
    }

    /** Leshan's security store, whose package differs between its versions. */
    interface Store {
        void add(Entry entry);

        boolean remove(String endpoint);

        List<Entry> all();
    }

    private final Store store;

    SecurityApi(Store store) {
        this.store = store;
    }

    @Override
    public void serve(Call call) throws IOException {
        if (call.is("GET", "clients")) {
            call.answer(Json.array(store.all(), SecurityApi::toJson));
        } else if (call.is("PUT", "clients")) {
            store.add(fromJson(call.jsonBody()));
            call.answer(200);
        } else if (call.path().size() == 2 && call.is("DELETE", "clients", call.path().get(1))) {
            if (store.remove(call.path().get(1))) call.answer(200);
            else call.answer(Json.object().put("message", "not_found"));
        } else {
            throw call.noSuchRoute();
        }
    }

    private static Entry fromJson(JsonNode json) {
        String endpoint = Json.field(json, "endpoint").asText();
        JsonNode tls = Json.field(json, "tls");
        return switch (Json.field(tls, "mode").asText()) {
            case "x509" -> new Entry(endpoint, null, null);
            case "psk" -> new Entry(
                    endpoint,
                    Json.field(tls.path("details"), "identity").asText(),
                    HexFormat.of().parseHex(Json.field(tls.path("details"), "key").asText()));
            default -> throw new HttpFailure(400, "mode must be psk or x509");
        };
    }

    private static JsonNode toJson(Entry entry) {
        ObjectNode json = Json.object().put("endpoint", entry.endpoint());
        ObjectNode tls = json.putObject("tls").put("mode", entry.isPsk() ? "psk" : "x509");
        if (entry.isPsk()) {
            tls.putObject("details")
                    .put("identity", entry.identity())
                    .put("key", HexFormat.of().formatHex(entry.key()));
        }
        return json;
    }
}
