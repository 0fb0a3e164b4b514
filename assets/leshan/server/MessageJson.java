package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.TreeSet;
import org.eclipse.leshan.core.link.Link;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.request.BindingMode;
import org.eclipse.leshan.core.response.CreateResponse;
import org.eclipse.leshan.core.response.DiscoverResponse;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.core.response.ReadCompositeResponse;
import org.eclipse.leshan.core.response.ReadResponse;
import org.eclipse.leshan.server.queue.PresenceService;
import org.eclipse.leshan.server.registration.Registration;
import org.eclipse.leshan.server.registration.RegistrationUpdate;

/** Registrations, updates and responses as the demo's JSON. */
final class MessageJson {
    private MessageJson() {}

    static JsonNode registration(Registration client, PresenceService presence) {
        ObjectNode json = Json.object()
                .put("endpoint", client.getEndpoint())
                .put("registrationId", client.getId())
                .put("registrationDate", client.getRegistrationDate().getTime())
                .put("lastUpdate", client.getLastUpdate().getTime())
                .put("address", client.getAddress().getHostAddress() + ":" + client.getPort())
                .put("smsNumber", client.getSmsNumber())
                .put("lwM2mVersion", client.getLwM2mVersion().toString())
                .put("lifetime", client.getLifeTimeInSec())
                .put("bindingMode", BindingMode.toString(client.getBindingMode()))
                .put("rootPath", client.getRootPath())
                .put("secure", client.getClientTransportData().getIdentity().isSecure())
                .put("queuemode", client.usesQueueMode())
                .putPOJO("additionalRegistrationAttributes", client.getAdditionalRegistrationAttributes());
        json.set("objectLinks", links(client.getObjectLinks()));
        ObjectNode instances = json.putObject("availableInstances");
        for (LwM2mPath path : new TreeSet<>(client.getAvailableInstances())) {
            instances.withArray(path.getObjectId().toString()).add(path.getObjectInstanceId());
        }
        if (client.usesQueueMode()) json.put("sleeping", !presence.isClientAwake(client));
        return withoutNulls(json);
    }

    static JsonNode update(RegistrationUpdate update) {
        ObjectNode json = Json.object()
                .put("registrationId", update.getRegistrationId())
                .put("address", update.getAddress().getHostAddress() + ":" + update.getPort())
                .put("smsNumber", update.getSmsNumber())
                .put("lifetime", update.getLifeTimeInSec())
                .put("alternatePath", update.getAlternatePath())
                .put("secure", update.getClientTransportData().getIdentity().isSecure())
                .putPOJO("additionalAttributes", update.getAdditionalAttributes());
        json.set("objectLinks", links(update.getObjectLinks()));
        return withoutNulls(json);
    }

    static JsonNode response(LwM2mResponse response) {
        ObjectNode json = Json.object()
                .put("status", response.getCode().toString())
                .put("valid", response.isValid())
                .put("success", response.isSuccess())
                .put("failure", response.isFailure());
        if (response instanceof ReadResponse read) {
            json.set("content", NodeJson.write(read.getContent()));
        } else if (response instanceof ReadCompositeResponse read) {
            json.set("content", NodeJson.writeByPath(read.getContent()));
        } else if (response instanceof DiscoverResponse discover) {
            json.set("objectLinks", links(discover.getObjectLinks()));
        } else if (response instanceof CreateResponse create) {
            json.put("location", create.getLocation());
        }
        String reason = response.getErrorMessage();
        if (reason != null && !reason.isEmpty()) json.put("errormessage", reason);
        return withoutNulls(json);
    }

    private static JsonNode links(Link[] links) {
        if (links == null) return NullNode.instance;
        return Json.array(List.of(links), link -> {
            ObjectNode json = Json.object().put("url", link.getUriReference());
            ObjectNode attributes = json.putObject("attributes");
            link.getAttributes().forEach(one -> attributes.put(one.getName(), one.getCoreLinkValue()));
            return json;
        });
    }

    private static JsonNode withoutNulls(ObjectNode json) {
        json.properties().removeIf(field -> field.getValue().isNull());
        return json;
    }
}
