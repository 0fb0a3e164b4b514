package windstrip.leshan;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.net.URI;
import java.util.List;

/** /api/server/endpoint: where the server listens. */
record ServerApi(List<String> uris) implements Web.Route {
    @Override
    public void serve(Call call) throws IOException {
        if (!call.is("GET", "endpoint")) throw call.noSuchRoute();
        call.answer(Json.array(uris, text -> {
            URI uri = URI.create(text);
            ObjectNode json = Json.object();
            json.putObject("uri")
                    .put("full", text)
                    .put("scheme", uri.getScheme())
                    .put("host", uri.getHost())
                    .put("port", uri.getPort());
            return json.put("description", uri.getScheme().equals("coaps") ? "CoAP over DTLS" : "CoAP over UDP");
        }));
    }
}
