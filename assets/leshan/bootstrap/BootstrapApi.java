package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.util.Map;
import java.util.TreeMap;
import org.eclipse.leshan.core.request.BindingMode;
import org.eclipse.leshan.core.request.ContentFormat;
import org.eclipse.leshan.server.bootstrap.BootstrapConfig;
import org.eclipse.leshan.server.bootstrap.EditableBootstrapConfigStore;
import org.eclipse.leshan.server.bootstrap.InvalidConfigurationException;

/** /api/bootstrap: what to write to each endpoint that asks. */
final class BootstrapApi implements Web.Route {
    private final EditableBootstrapConfigStore store;
    private final Map<String, JsonNode> postedByEndpoint = new TreeMap<>();

    BootstrapApi(EditableBootstrapConfigStore store) {
        this.store = store;
    }

    @Override
    public synchronized void serve(Call call) throws IOException {
        if (call.is("GET")) {
            call.answer(Json.object().setAll(postedByEndpoint));
            return;
        }
        if (call.path().size() != 1) throw call.noSuchRoute();
        String endpoint = call.path().get(0);
        switch (call.method()) {
            case "POST" -> {
                add(endpoint, call.jsonBody());
                call.answer(200);
            }
            case "DELETE" -> {
                if (store.remove(endpoint) == null) throw new HttpFailure(404, "no config for " + endpoint);
                postedByEndpoint.remove(endpoint);
                call.answer(204);
            }
            default -> throw call.noSuchRoute();
        }
    }

    private void add(String endpoint, JsonNode posted) throws IOException {
        if (!posted.isObject()) throw new HttpFailure(400, "no content");
        try {
            store.add(endpoint, parse(posted.deepCopy()));
        } catch (InvalidConfigurationException invalid) {
            throw new HttpFailure(400, invalid.getMessage());
        }
        postedByEndpoint.put(endpoint, posted);
    }

    /** Jackson fills Leshan's own class, but for the two fields that it would spell differently. */
    private static BootstrapConfig parse(ObjectNode json) throws IOException {
        for (JsonNode server : json.path("servers")) {
            if (server.path("binding").isTextual()) {
                var modes = BindingMode.parse(server.get("binding").asText());
                ((ObjectNode) server).set("binding", Json.MAPPER.valueToTree(modes));
            }
        }
        JsonNode format = json.remove("contentFormat");
        BootstrapConfig config = Json.MAPPER.treeToValue(json, BootstrapConfig.class);
        if (format != null && !format.isNull()) config.contentFormat = contentFormat(format);
        return config;
    }

    private static ContentFormat contentFormat(JsonNode json) {
        ContentFormat format =
                json.isInt() ? ContentFormat.fromCode(json.asInt()) : ContentFormat.fromName(json.asText());
        if (format == null) throw new HttpFailure(400, "Unknown contentFormat " + json);
        return format;
    }
}
