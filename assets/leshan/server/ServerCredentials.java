package windstrip.leshan;

import java.util.List;
import org.eclipse.leshan.servers.security.EditableSecurityStore;
import org.eclipse.leshan.servers.security.NonUniqueSecurityInfoException;
import org.eclipse.leshan.servers.security.SecurityInfo;

/** Leshan's security store as the REST API sees it. */
record ServerCredentials(EditableSecurityStore store) implements SecurityApi.Store {
    @Override
    public void add(SecurityApi.Entry entry) {
        try {
            store.add(entry.isPsk()
                    ? SecurityInfo.newPreSharedKeyInfo(entry.endpoint(), entry.identity(), entry.key())
                    : SecurityInfo.newX509CertInfo(entry.endpoint()));
        } catch (NonUniqueSecurityInfoException taken) {
            throw new HttpFailure(400, taken.getMessage());
        }
    }

    @Override
    public boolean remove(String endpoint) {
        return store.remove(endpoint, true) != null;
    }

    @Override
    public List<SecurityApi.Entry> all() {
        return store.getAll().stream()
                .map(info -> new SecurityApi.Entry(info.getEndpoint(), info.getPskIdentity(), info.getPreSharedKey()))
                .toList();
    }
}
